"""BSgonio as published: a fixed range of 40°, and no way to find a lost leg again.

Peaks are found as in Sijobert et al. 2019. Their motion gate, between consecutive samples, never
opens at 100 Hz, so it is applied to the distance from an anchor that moves each time it opens. The
phase crosses 10, 40, 60 and 90 % where the events of Le Guillou et al. 2021 fire.
"""

from stimcore import const
from stimcore.fixed import CYCLE_CPCT, HALF_CYCLE_CPCT, stroke_cpct
from stimcore.modes.cycling.phase import CRPM_MS, Estimator
from stimcore.modes.cycling.phase.motion import Stillness, move_on

_GATE_CDEG = const(200)
_LEAST_SWING_CDEG = const(2000)
_RANGE_CDEG = const(4000)
_EVENT_CDEG = const(382)  # 10 % of a cycle from a peak, at that range
_LONGEST_SWING_MS = const(4000)


class PublishedBSgonio(Estimator):
    def __init__(self, legs: int, lead_ms: int) -> None:
        super().__init__(legs, lead_ms)
        self.followers = [_Thigh(self, leg) for leg in range(legs)]


class _Thigh:
    """Angles are kept times `sign`, so that the swing in progress always rises."""

    def __init__(self, results: Estimator, leg: int) -> None:
        self.results = results
        self.leg = leg
        self.stillness = Stillness()
        self.reset()

    def reset(self) -> None:
        self.stillness.reset()
        self.started = self.after_peak = False
        self.sign = 1  # extending
        self.opening_cdeg = self.farthest_cdeg = self.anchor_cdeg = self.range_cdeg = 0
        self.swing_ms = self.last_swing_ms = self.lead_cpct = 0
        self.results.lose(self.leg)

    def update(self, angle_cdeg: int, elapsed_ms: int) -> None:
        if not self.started:
            self.started = True
            self.opening_cdeg = self.farthest_cdeg = self.anchor_cdeg = angle_cdeg
        self.swing_ms += elapsed_ms
        if self.stillness.has_stopped(angle_cdeg, elapsed_ms) or self.swing_ms > _LONGEST_SWING_MS:
            # The papers have no rule for a stall, so the phase stays and only the cadence goes.
            self.swing_ms = self.last_swing_ms = self.results.cadence_crpm[self.leg] = 0
        angle_cdeg *= self.sign
        moved_cdeg = angle_cdeg - self.anchor_cdeg
        if abs(moved_cdeg) > _GATE_CDEG:
            self.anchor_cdeg = angle_cdeg
        if moved_cdeg < -_GATE_CDEG:
            self._turn(angle_cdeg)
        elif angle_cdeg > self.farthest_cdeg:
            self.farthest_cdeg = angle_cdeg
            self._show()

    def _turn(self, angle_cdeg: int) -> None:
        swing_cdeg = self.farthest_cdeg - self.opening_cdeg
        if not self.after_peak:
            self.after_peak = swing_cdeg > _GATE_CDEG
        elif swing_cdeg >= _LEAST_SWING_CDEG:
            self.range_cdeg = self.results.range_cdeg[self.leg] = swing_cdeg
            period_ms = max(self.swing_ms + (self.last_swing_ms or self.swing_ms), 1)
            self.results.cadence_crpm[self.leg] = CRPM_MS // period_ms
            self.lead_cpct = self.results.lead_ms * CYCLE_CPCT // period_ms
            self.last_swing_ms = self.swing_ms
        else:
            return
        self.sign = -self.sign
        self.opening_cdeg = -self.farthest_cdeg
        self.farthest_cdeg = self.anchor_cdeg = -angle_cdeg
        self.swing_ms = 0
        self._show()

    def _show(self) -> None:
        if not self.range_cdeg:
            return
        gone_cdeg = _on_fixed_range(self.farthest_cdeg - self.opening_cdeg, self.range_cdeg)
        phase_cpct = stroke_cpct(gone_cdeg, _RANGE_CDEG)
        if self.sign > 0:
            phase_cpct += HALF_CYCLE_CPCT
        move_on(self.results.phase_cpct, self.leg, phase_cpct + self.lead_cpct)


def _on_fixed_range(gone_cdeg: int, range_cdeg: int) -> int:
    """Stretch the middle of a swing, so that each event keeps its distance from its own peak."""
    if gone_cdeg <= _EVENT_CDEG:
        return gone_cdeg
    if gone_cdeg >= range_cdeg - _EVENT_CDEG:
        return gone_cdeg + _RANGE_CDEG - range_cdeg
    stretched_cdeg = (gone_cdeg - _EVENT_CDEG) * (_RANGE_CDEG - 2 * _EVENT_CDEG)
    return _EVENT_CDEG + stretched_cdeg // (range_cdeg - 2 * _EVENT_CDEG)
