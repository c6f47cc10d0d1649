"""The tracker: where each leg will be, from a model of its swing that is learnt as it pedals.

BSgonio finds the peaks, which start the model and keep watch on it. `Waveform` learns the shape of
a turn, and `Swing` keeps that shape in step with the thigh. The lead is then a look-up further
along the shape. The legs share nothing, so a fault in one cannot hide behind the other.

The legs take turns: in each tick one is measured, and the other goes on as was foreseen.
"""

from stimcore.fixed import CYCLE_CPCT, HALF_CYCLE_CPCT
from stimcore.modes.cycling.phase import UNKNOWN, Estimator
from stimcore.modes.cycling.phase.bsgonio import COAST_TO_CPCT, Thigh
from stimcore.modes.cycling.phase.swing import Swing
from stimcore.modes.cycling.phase.waveform import CLOCK_BITS, KNOT_BITS, Waveform

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

TICK_MS = 10
LONGEST_STEP_MS = 100

# From a confirmed peak to mid-swing, BSgonio's phase is a measurement and not a guess.
SURE_FROM_CPCT = COAST_TO_CPCT - HALF_CYCLE_CPCT
SURE_TO_CPCT = 2500
DISAGREEMENT_CPCT = 1500
SHORT_LEAD = (1 << CLOCK_BITS) // 10  # beyond this, the present phase adds nothing to the model


class Tracker(Estimator):
    def __init__(self, legs: int, lead_ms: int) -> None:
        super().__init__(legs)
        self._count = legs
        self._peaks = Estimator(legs)
        self._legs = [_Leg(self, self._peaks, leg, lead_ms) for leg in range(legs)]
        self._turn = self._last_ms = 0
        self.reset()

    def update(self, angles_cdeg: "Sequence[int]", elapsed_ms: int) -> None:
        self._turn = turn = 1 - self._turn
        legs = self._legs
        if turn < self._count:
            legs[turn].measure(angles_cdeg[turn], elapsed_ms + self._last_ms)
        if turn or self._count > 1:
            self.phase_cpct[1 - turn] = legs[1 - turn].next_cpct
        self._last_ms = elapsed_ms

    def reset(self) -> None:
        self._turn = self._last_ms = 0
        for leg in self._legs:
            leg.reset()


class _Leg:
    def __init__(self, results: Estimator, peaks: Estimator, index: int, lead_ms: int) -> None:
        self.results = results
        self.peaks = peaks
        self.index = index
        self.lead_ms = lead_ms + TICK_MS // 2  # an answer stands for a tick, so give its middle
        self.thigh = Thigh(peaks, index, 0)
        self.waveform = Waveform()
        self.swing = Swing(self.waveform)
        self.weighs = False
        self.next_cpct = UNKNOWN  # for the tick in which the other leg is measured

    def reset(self) -> None:
        self.thigh.reset()
        self.waveform.reset()
        self._lose(UNKNOWN)

    def measure(self, angle_cdeg: int, elapsed_ms: int) -> None:
        self.thigh.update(angle_cdeg, elapsed_ms)
        rough_cpct = self.peaks.phase_cpct[self.index]
        if self.next_cpct == UNKNOWN:
            self._try_to_lock(angle_cdeg, rough_cpct)
            return
        if rough_cpct == UNKNOWN or elapsed_ms > LONGEST_STEP_MS:
            self._lose(rough_cpct)
            return
        swing, waveform = self.swing, self.waveform
        swing.follow(angle_cdeg, elapsed_ms)
        # The longer jobs take turns, and all give way to a peak or the end of a turn.
        if not waveform.record(angle_cdeg, rough_cpct) and self.thigh.swing_ms:
            self.weighs = weighs = not self.weighs
            if not (swing.weigh(elapsed_ms) if weighs else swing.drift(elapsed_ms)):
                self._lose(rough_cpct)
                return
            if waveform.lessons and not weighs:
                waveform.learn()
        self._look_ahead(rough_cpct)

    def _try_to_lock(self, angle_cdeg: int, rough_cpct: int) -> None:
        sure = SURE_FROM_CPCT < rough_cpct % HALF_CYCLE_CPCT < SURE_TO_CPCT
        if rough_cpct == UNKNOWN:
            self.lost_half = UNKNOWN
        elif sure and rough_cpct // HALF_CYCLE_CPCT != self.lost_half:
            peaks, index = self.peaks, self.index
            cadence_crpm, range_cdeg = peaks.cadence_crpm[index], peaks.range_cdeg[index]
            self.swing.start(angle_cdeg, rough_cpct, cadence_crpm, range_cdeg)
            self._look_ahead(rough_cpct)

    def _lose(self, rough_cpct: int) -> None:
        """Know nothing until the next peak."""
        self.next_cpct = UNKNOWN
        self.weighs = False
        self.lost_half = rough_cpct // HALF_CYCLE_CPCT
        self.waveform.interrupt()
        self.results.lose(self.index)

    def _look_ahead(self, rough_cpct: int) -> None:
        results, index = self.results, self.index
        swing, waveform = self.swing, self.waveform
        speed = swing.speed
        lead = speed * self.lead_ms
        now_cpct = waveform.phase_cpct(swing.clock + lead)
        trust = SURE_TO_CPCT - rough_cpct % HALF_CYCLE_CPCT
        if 0 < trust < SURE_TO_CPCT - SURE_FROM_CPCT:
            gap = (rough_cpct - swing.phase_cpct + HALF_CYCLE_CPCT) % CYCLE_CPCT - HALF_CYCLE_CPCT
            if abs(gap) > DISAGREEMENT_CPCT:
                self._lose(rough_cpct)
                return
            if lead < SHORT_LEAD:  # the peak just passed is known, and only roughly modelled
                gap = gap * min(trust, 1024) >> 10
                now_cpct += gap * (SHORT_LEAD - lead >> 10) // (SHORT_LEAD >> 10)
        if not self.weighs:  # that tick is long enough
            results.cadence_crpm[index] = speed * 5859 >> 14  # CRPM_MS over a turn of the clock
            results.range_cdeg[index] = 2 * swing.amplitude_cdeg
        next_cpct = now_cpct + (waveform.rise_cpct * speed * TICK_MS >> CLOCK_BITS - KNOT_BITS)
        shown_cpct = self.next_cpct
        if shown_cpct != UNKNOWN:  # wait for a model that has fallen back; never go back with it
            if (now_cpct - shown_cpct) % CYCLE_CPCT > HALF_CYCLE_CPCT:
                now_cpct = shown_cpct
            if (next_cpct - now_cpct) % CYCLE_CPCT > HALF_CYCLE_CPCT:
                next_cpct = now_cpct
        results.phase_cpct[index] = now_cpct % CYCLE_CPCT
        self.next_cpct = next_cpct % CYCLE_CPCT
