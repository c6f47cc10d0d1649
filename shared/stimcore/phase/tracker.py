"""The tracker: where each leg will be, from a model of its swing that is learnt as it pedals.

BSgonio finds the peaks, which start the model and keep watch on it. `Waveform` learns the shape of
a turn, and `Swing` keeps that shape in step with the thigh. The lead is then a look-up further
along the shape. The legs share nothing, so a fault in one cannot hide behind the other.
"""

from stimcore.fixed import HALF_CYCLE_CPCT
from stimcore.phase import UNKNOWN
from stimcore.phase.bsgonio import COAST_TO_CPCT, BSgonio
from stimcore.phase.motion import gap_cpct, move_on
from stimcore.phase.swing import Swing
from stimcore.phase.waveform import CLOCK_BITS, Waveform

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

HALF_TICK_MS = 5  # an answer stands for a whole tick, so it is given for the middle
LONGEST_TICK_MS = 50

# From a confirmed peak to mid-swing, BSgonio's phase is a measurement and not a guess.
SURE_FROM_CPCT = COAST_TO_CPCT - HALF_CYCLE_CPCT
SURE_TO_CPCT = 2500
DISAGREEMENT_CPCT = 1500
SHORT_LEAD = (1 << CLOCK_BITS) // 10  # beyond this, the present phase adds nothing to the model


class Tracker:
    def __init__(self, legs: int, lead_ms: int) -> None:
        self.phase_cpct = [UNKNOWN] * legs
        self.cadence_crpm = [0] * legs
        self.range_cdeg = [0] * legs
        self.peaks = BSgonio(legs, 0)
        self._legs = [_Leg(self, leg, lead_ms) for leg in range(legs)]

    def update(self, angles_cdeg: "Sequence[int]", elapsed_ms: int) -> None:
        self.peaks.update(angles_cdeg, elapsed_ms)
        for leg in self._legs:
            leg.update(angles_cdeg[leg.index], elapsed_ms)

    def reset(self) -> None:
        self.peaks.reset()
        for leg in self._legs:
            leg.reset()


class _Leg:
    def __init__(self, results: Tracker, index: int, lead_ms: int) -> None:
        self.results = results
        self.index = index
        self.lead_ms = lead_ms + HALF_TICK_MS
        self.waveform = Waveform()
        self.swing = Swing(self.waveform)
        self.reset()

    def reset(self) -> None:
        self.waveform.reset()
        # A leg corrects its model and learns on alternate ticks, and the legs take turns.
        self.corrects = self.index == 0
        self.since_ms = 0
        self._lose(UNKNOWN)

    def update(self, angle_cdeg: int, elapsed_ms: int) -> None:
        self.corrects = not self.corrects
        rough_cpct = self.results.peaks.phase_cpct[self.index]
        if rough_cpct == UNKNOWN or elapsed_ms > LONGEST_TICK_MS:
            self._lose(rough_cpct)
            return
        if self.locked:
            self.swing.run(elapsed_ms)
            self.since_ms += elapsed_ms
        elif rough_cpct // HALF_CYCLE_CPCT != self.lost_half and _is_sure(rough_cpct):
            self._lock(angle_cdeg, rough_cpct)
        else:
            return
        if not self.corrects:
            self.waveform.record(angle_cdeg, rough_cpct)
        elif self.since_ms and not self._correct(angle_cdeg):
            self._lose(rough_cpct)
            return
        self._look_ahead(rough_cpct)

    def _lock(self, angle_cdeg: int, rough_cpct: int) -> None:
        peaks, index = self.results.peaks, self.index
        self.swing.start(angle_cdeg, rough_cpct, peaks.cadence_crpm[index], peaks.range_cdeg[index])
        self.locked = True
        self.since_ms = 0
        self._report()

    def _lose(self, rough_cpct: int) -> None:
        """Know nothing until the next peak."""
        self.locked = False
        self.lost_half = rough_cpct // HALF_CYCLE_CPCT
        self.waveform.interrupt()
        results, index = self.results, self.index
        results.phase_cpct[index] = UNKNOWN
        results.cadence_crpm[index] = results.range_cdeg[index] = 0

    def _correct(self, angle_cdeg: int) -> bool:
        holds = self.swing.correct(angle_cdeg, self.since_ms)
        self.since_ms = 0
        self._report()
        return holds

    def _report(self) -> None:
        self.results.cadence_crpm[self.index] = self.swing.speed * 5859 >> 14  # CRPM_MS / a turn
        self.results.range_cdeg[self.index] = 2 * self.swing.amplitude_cdeg

    def _look_ahead(self, rough_cpct: int) -> None:
        clock = self.swing.clock
        lead = self.swing.speed * self.lead_ms
        phase = self.waveform.phase_cpct(clock + lead)
        if _is_sure(rough_cpct):
            gap = gap_cpct(rough_cpct, self.waveform.phase_cpct(clock))
            if abs(gap) > DISAGREEMENT_CPCT:
                self._lose(rough_cpct)
                return
            if lead < SHORT_LEAD:
                # The peak just passed is known exactly, which the model only approximates.
                trust = min(SURE_TO_CPCT - rough_cpct % HALF_CYCLE_CPCT, 1000)
                phase += gap * trust // 1000 * (SHORT_LEAD - lead >> 10) // (SHORT_LEAD >> 10)
        move_on(self.results.phase_cpct, self.index, phase)


def _is_sure(rough_cpct: int) -> bool:
    return SURE_FROM_CPCT < rough_cpct % HALF_CYCLE_CPCT < SURE_TO_CPCT
