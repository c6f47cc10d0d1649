"""BSgonio: phase from the thigh's angle between its last two peaks.

This is the method of Sijobert et al. 2019 and Le Guillou et al. 2021, made fit to ride with: the
range of motion is measured, smaller swings count, and a leg that stops or jumps is given up and
found again. published.py has it as the papers do.
"""

from stimcore import const
from stimcore.fixed import CYCLE_CPCT, HALF_CYCLE_CPCT, stroke_cpct, within
from stimcore.modes.cycling.phase import CRPM_MS, UNKNOWN, Estimator
from stimcore.modes.cycling.phase.motion import Stillness, gap_cpct

_GATE_CDEG = const(200)  # a peak is confirmed once the thigh has come back this far
_SMALLEST_SWING_CDEG = const(1000)
_SURE_SWING_CDEG = const(2000)  # between these two, a swing counts if it is half of the last
_LONGEST_SWING_MS = const(4000)

# Around a peak the angle says little, so the phase goes on by the clock until the gate opens.
_COAST_FROM_CPCT = const(4000)
_COAST_TO_CPCT = const(5700)


class BSgonio(Estimator):
    def __init__(self, legs: int, lead_ms: int) -> None:
        super().__init__(legs, lead_ms)
        self.followers = [Thigh(self, leg) for leg in range(legs)]


class Thigh:
    """Angles are kept times `sign`, so that the swing in progress always rises."""

    def __init__(self, results: Estimator, leg: int) -> None:
        self.results = results
        self.leg = leg
        self.stillness = Stillness()
        self.gone_cdeg = 0  # the farthest from the opening peak so far
        self.swing_ms = 0  # since that peak was confirmed
        self.swing_cpct = 0  # the phase, from 0 at that peak
        self.reset()

    def reset(self) -> None:
        self.stillness.reset()
        self._start(0)
        self.started = False

    def update(self, angle_cdeg: int, elapsed_ms: int) -> None:
        self.swing_ms += elapsed_ms
        stopped = self.stillness.has_stopped(angle_cdeg, elapsed_ms)
        if stopped or self.swing_ms > _LONGEST_SWING_MS or not self.started:
            self._start(angle_cdeg)
        back_cdeg = self.gone_cdeg - (angle_cdeg * self.sign - self.opening_cdeg)
        if back_cdeg < 0:
            self.gone_cdeg -= back_cdeg
        elif back_cdeg > _GATE_CDEG:
            self._turn(back_cdeg)
        elif self.swing_cpct > _COAST_FROM_CPCT:
            self._show(within(self.swing_cpct + elapsed_ms * self.cpct_per_ms, _COAST_TO_CPCT))
            return
        self._show(stroke_cpct(self.gone_cdeg, self.range_cdeg))

    def _show(self, swing_cpct: int) -> None:
        if swing_cpct > self.swing_cpct:
            self.swing_cpct = swing_cpct
            self.results.phase_cpct[self.leg] = (self.opening_cpct + swing_cpct) % CYCLE_CPCT

    def _start(self, angle_cdeg: int) -> None:
        self.started = True
        self.sign = 1  # extending
        self.opening_cdeg = angle_cdeg  # the peak that began this swing
        self.gone_cdeg = self.swing_ms = 0
        self._forget()

    def _forget(self) -> None:
        self.after_peak = False
        self.least_cdeg = self.range_cdeg = _SMALLEST_SWING_CDEG
        self.last_swing_ms = self.opening_cpct = self.cpct_per_ms = 0
        self.swing_cpct = CYCLE_CPCT  # more than any swing, so none is shown
        self.results.lose(self.leg)

    def _turn(self, back_cdeg: int) -> None:
        """Start the next swing if this one is over."""
        swing_cdeg = self.gone_cdeg
        if swing_cdeg >= self.least_cdeg:
            if self.after_peak:
                self._measure(swing_cdeg)
            self.after_peak = True
        elif back_cdeg >= self.least_cdeg:
            self._forget()  # a whole swing the wrong way, so the last peak was none
        else:
            return
        self.sign = -self.sign
        self.opening_cdeg = -self.opening_cdeg - swing_cdeg
        self.gone_cdeg = back_cdeg
        self.swing_ms = 0

    def _measure(self, swing_cdeg: int) -> None:
        results, leg, swing_ms = self.results, self.leg, self.swing_ms
        self.range_cdeg = results.range_cdeg[leg] = swing_cdeg
        self.least_cdeg = min(max(swing_cdeg // 2, _SMALLEST_SWING_CDEG), _SURE_SWING_CDEG)
        period_ms = max(swing_ms + (self.last_swing_ms or swing_ms), 1)
        self.last_swing_ms = swing_ms
        results.cadence_crpm[leg] = CRPM_MS // period_ms
        self.cpct_per_ms = CYCLE_CPCT // period_ms
        opening_cpct = results.lead_ms * CYCLE_CPCT // period_ms
        if self.sign < 0:
            opening_cpct += HALF_CYCLE_CPCT
        self.opening_cpct = opening_cpct
        shown_cpct = results.phase_cpct[leg]
        self.swing_cpct = 0 if shown_cpct == UNKNOWN else gap_cpct(shown_cpct, opening_cpct)
