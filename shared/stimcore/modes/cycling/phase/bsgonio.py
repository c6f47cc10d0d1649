"""BSgonio: phase from the thigh's angle between its last two peaks.

This is the method of Sijobert et al. 2019 and Le Guillou et al. 2021, made fit to ride with: the
range of motion is measured, smaller swings count, and a leg that stops or jumps is given up and
found again. published.py has it as the papers do.
"""

from stimcore.fixed import CYCLE_CPCT, HALF_CYCLE_CPCT, ONE, acos_cpct
from stimcore.modes.cycling.phase import CRPM_MS, UNKNOWN, Estimator
from stimcore.modes.cycling.phase.motion import Stillness, gap_cpct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

GATE_CDEG = 200  # a peak is confirmed once the thigh has come back this far
SMALLEST_SWING_CDEG = 1000
SURE_SWING_CDEG = 2000  # between these two, a swing counts if it is half of the last
LONGEST_SWING_MS = 4000
WATCH_MS = 50  # how often to look for a stop

# Around a peak the angle says little, so the phase goes on by the clock until the gate opens.
COAST_FROM_CPCT = 4000
COAST_TO_CPCT = 5700

# The cosine law, in the middle of each step of a swing and at its end.
LAW_STEPS = 256
LAW_CPCT = tuple(
    acos_cpct(ONE - (2 * step + 1) * ONE // LAW_STEPS) for step in range(LAW_STEPS + 1)
)


class BSgonio(Estimator):
    def __init__(self, legs: int, lead_ms: int) -> None:
        super().__init__(legs)
        self.followers = self._thighs = [Thigh(self, leg, lead_ms) for leg in range(legs)]

    def update(self, angles_cdeg: "Sequence[int]", elapsed_ms: int) -> None:
        """As the base class does, but on a known type, so that the optimiser can inline it."""
        for thigh in self._thighs:
            thigh.update(angles_cdeg[thigh.leg], elapsed_ms)


class Thigh:
    """Angles are kept times `sign`, so that the swing in progress always rises."""

    def __init__(self, results: Estimator, leg: int, lead_ms: int) -> None:
        self.results = results
        self.phases_cpct = results.phase_cpct
        self.leg = leg
        self.lead_ms = lead_ms
        self.stillness = Stillness()
        self.swing_ms = 0  # since the opening peak was confirmed
        self.gone_cdeg = 0  # the farthest from that peak so far
        self.swing_cpct = 0  # the phase of that, from 0 at the peak
        self.reset()

    def reset(self) -> None:
        self.stillness.reset()
        self._start(0)
        self.started = False
        self.watch_ms = 0

    def update(self, angle_cdeg: int, elapsed_ms: int) -> None:
        self.swing_ms = swing_ms = self.swing_ms + elapsed_ms
        if swing_ms >= self.watch_ms:
            self._watch(angle_cdeg)
        gone_cdeg = angle_cdeg * self.sign - self.opening_cdeg
        if gone_cdeg > self.gone_cdeg:
            self.gone_cdeg = gone_cdeg
            swing_cpct = LAW_CPCT[min(gone_cdeg * LAW_STEPS // self.range_cdeg, LAW_STEPS)]
        elif self.gone_cdeg - gone_cdeg > GATE_CDEG:
            if not self._turn(self.gone_cdeg - gone_cdeg):
                return
            swing_cpct = LAW_CPCT[min(self.gone_cdeg * LAW_STEPS // self.range_cdeg, LAW_STEPS)]
        elif self.swing_cpct > COAST_FROM_CPCT:
            swing_cpct = min(self.swing_cpct + elapsed_ms * self.cpct_per_ms, COAST_TO_CPCT)
        else:
            return
        if swing_cpct > self.swing_cpct:
            self.swing_cpct = swing_cpct
            self.phases_cpct[self.leg] = (self.opening_cpct + swing_cpct) % CYCLE_CPCT

    def _watch(self, angle_cdeg: int) -> None:
        stopped = self.stillness.has_stopped(angle_cdeg, self.swing_ms - self.watch_ms + WATCH_MS)
        if stopped or self.swing_ms > LONGEST_SWING_MS or not self.started:
            self._start(angle_cdeg)
        self.watch_ms = self.swing_ms + WATCH_MS

    def _start(self, angle_cdeg: int) -> None:
        self.started = True
        self.sign = 1  # extending
        self.opening_cdeg = angle_cdeg
        self.gone_cdeg = self.swing_ms = 0
        self._forget()

    def _forget(self) -> None:
        self.after_peak = False
        self.least_cdeg = self.range_cdeg = SMALLEST_SWING_CDEG
        self.last_swing_ms = self.opening_cpct = self.cpct_per_ms = 0
        self.swing_cpct = CYCLE_CPCT  # more than any swing, so that none is shown
        self.results.lose(self.leg)

    def _turn(self, back_cdeg: int) -> bool:
        """Start the next swing if this one is over, and return whether it was."""
        swing_cdeg = self.gone_cdeg
        if swing_cdeg >= self.least_cdeg:
            if self.after_peak:
                self._measure(swing_cdeg)
            self.after_peak = True
        elif back_cdeg >= self.least_cdeg:
            self._forget()  # a whole swing the wrong way, so the last peak was none
        else:
            return False
        self.sign = -self.sign
        self.opening_cdeg = -self.opening_cdeg - swing_cdeg
        self.gone_cdeg = back_cdeg
        self.watch_ms -= self.swing_ms
        self.swing_ms = 0
        return True

    def _measure(self, swing_cdeg: int) -> None:
        results, leg, swing_ms = self.results, self.leg, self.swing_ms
        self.range_cdeg = results.range_cdeg[leg] = swing_cdeg
        self.least_cdeg = min(max(swing_cdeg // 2, SMALLEST_SWING_CDEG), SURE_SWING_CDEG)
        period_ms = max(swing_ms + (self.last_swing_ms or swing_ms), 1)
        self.last_swing_ms = swing_ms
        results.cadence_crpm[leg] = CRPM_MS // period_ms
        self.cpct_per_ms = CYCLE_CPCT // period_ms
        opening_cpct = self.lead_ms * CYCLE_CPCT // period_ms
        if self.sign < 0:
            opening_cpct += HALF_CYCLE_CPCT
        self.opening_cpct = opening_cpct
        shown_cpct = self.phases_cpct[leg]
        self.swing_cpct = 0 if shown_cpct == UNKNOWN else gap_cpct(shown_cpct, opening_cpct)
