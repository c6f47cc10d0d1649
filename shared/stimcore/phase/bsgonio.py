"""BSgonio: phase from the thigh's angle between its last two peaks.

Peaks are found as in Sijobert et al. 2019 and turned into phase as in Le Guillou et al. 2021. The
paper's motion gate, between consecutive samples, never opens at 100 Hz, so it is applied to the
distance from an anchor that moves each time the gate opens.

Unless `published` is set, the range of motion is measured, smaller swings count, and a leg that
stops or jumps is given up and found again.
"""

from stimcore.fixed import CYCLE_CPCT, HALF_CYCLE_CPCT, ONE, acos_cpct
from stimcore.phase import CRPM_MS, UNKNOWN
from stimcore.phase.motion import Stillness, move_on

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

GATE_CDEG = 200
PUBLISHED_SWING_CDEG = 2000  # the least distance between two peaks
PUBLISHED_RANGE_CDEG = 4000
PUBLISHED_EVENT_CDEG = 382  # 10 % of a cycle from a peak, at that range
SMALLEST_SWING_CDEG = 1000

# Around a peak the angle says little, so the phase goes on by the clock until the gate opens.
COAST_FROM_CPCT = 4000
COAST_TO_CPCT = 5700

LONGEST_SWING_MS = 4000

# The cosine law at each 64th of a swing: a look-up costs a fifth of a search.
_LAW_CPCT = [acos_cpct(ONE - step * ONE // 32) for step in range(66)]


class BSgonio:
    def __init__(self, legs: int, lead_ms: int, published: bool = False) -> None:
        self.phase_cpct = [UNKNOWN] * legs
        self.cadence_crpm = [0] * legs
        self.range_cdeg = [0] * legs
        self._thighs = [_Thigh(self, leg, lead_ms, published) for leg in range(legs)]

    def update(self, angles_cdeg: "Sequence[int]", elapsed_ms: int) -> None:
        for thigh in self._thighs:
            thigh.update(angles_cdeg[thigh.leg], elapsed_ms)

    def reset(self) -> None:
        for thigh in self._thighs:
            thigh.stillness.reset()
            thigh.reset()


class _Thigh:
    """Angles are kept times `sign`, so that the swing in progress always rises."""

    def __init__(self, results: BSgonio, leg: int, lead_ms: int, published: bool) -> None:
        self.results = results
        self.leg = leg
        self.lead_ms = lead_ms
        self.published = published
        self.stillness = Stillness()
        self.reset()

    def reset(self) -> None:
        self.started = False
        self.sign = 1  # extending
        self.opening_cdeg = self.farthest_cdeg = self.anchor_cdeg = 0
        self.peaks = self.swing_ms = 0
        self._forget()

    def _forget(self) -> None:
        self.least_cdeg = PUBLISHED_SWING_CDEG if self.published else SMALLEST_SWING_CDEG
        self.range_cdeg = self.last_swing_ms = 0
        self.swing_cpct = self.lead_cpct = self.cpct_per_ms = 0
        self.results.phase_cpct[self.leg] = UNKNOWN
        self.results.cadence_crpm[self.leg] = self.results.range_cdeg[self.leg] = 0

    def update(self, angle_cdeg: int, elapsed_ms: int) -> None:
        if not self.started:
            self.started = True
            self.opening_cdeg = self.farthest_cdeg = self.anchor_cdeg = angle_cdeg
        self.swing_ms += elapsed_ms
        if self.stillness.has_stopped(angle_cdeg, elapsed_ms) or self.swing_ms > LONGEST_SWING_MS:
            self._stop()
            return

        angle_cdeg *= self.sign
        moved_cdeg = angle_cdeg - self.anchor_cdeg
        if moved_cdeg < -GATE_CDEG:
            self.anchor_cdeg = angle_cdeg
            self._consider_peak(angle_cdeg)
            return
        if moved_cdeg > (GATE_CDEG if self.published else 0):
            self.anchor_cdeg = angle_cdeg
        if angle_cdeg > self.farthest_cdeg:
            self.farthest_cdeg = angle_cdeg
            self._advance()
        elif self.swing_cpct > COAST_FROM_CPCT and not self.published:
            self._show(self.swing_cpct + elapsed_ms * self.cpct_per_ms)

    def _stop(self) -> None:
        if self.published:
            self.swing_ms = self.last_swing_ms = self.lead_cpct = 0
            self.results.cadence_crpm[self.leg] = 0
        else:
            self.reset()

    def _consider_peak(self, angle_cdeg: int) -> None:
        swing_cdeg = self.farthest_cdeg - self.opening_cdeg
        if swing_cdeg >= self.least_cdeg:
            self.peaks = min(self.peaks + 1, 2)
        elif self.published:
            if self.peaks:
                return
            self.peaks = 1 if swing_cdeg > GATE_CDEG else 0  # no earlier peak to measure it from
        elif self.farthest_cdeg - angle_cdeg >= self.least_cdeg:
            self.peaks = 0  # a whole swing the wrong way, so the last peak was none
            self._forget()
        else:
            return
        self.sign = -self.sign
        self.swing_cpct = 0
        self.opening_cdeg = -self.farthest_cdeg
        self.farthest_cdeg = self.anchor_cdeg = -angle_cdeg
        if self.peaks > 1:
            self._measure(swing_cdeg)
            self._advance()
        self.swing_ms = 0

    def _measure(self, swing_cdeg: int) -> None:
        self.range_cdeg = self.results.range_cdeg[self.leg] = swing_cdeg
        if not self.published:
            self.least_cdeg = min(max(swing_cdeg // 2, SMALLEST_SWING_CDEG), PUBLISHED_SWING_CDEG)
        period_ms = max(self.swing_ms + (self.last_swing_ms or self.swing_ms), 1)
        self.last_swing_ms = self.swing_ms
        self.results.cadence_crpm[self.leg] = CRPM_MS // period_ms
        self.lead_cpct = self.lead_ms * CYCLE_CPCT // period_ms
        self.cpct_per_ms = CYCLE_CPCT // period_ms

    def _advance(self) -> None:
        range_cdeg = self.range_cdeg
        if not range_cdeg:
            return
        gone_cdeg = self.farthest_cdeg - self.opening_cdeg
        if self.published:
            gone_cdeg = _on_published_range(gone_cdeg, range_cdeg)
            range_cdeg = PUBLISHED_RANGE_CDEG
        share = (gone_cdeg << 12) // range_cdeg if gone_cdeg < range_cdeg else 4096
        phase = _LAW_CPCT[share >> 6]
        self._show(phase + ((_LAW_CPCT[(share >> 6) + 1] - phase) * (share & 63) >> 6))

    def _show(self, swing_cpct: int) -> None:
        if not self.swing_cpct <= swing_cpct <= COAST_TO_CPCT:
            return
        self.swing_cpct = swing_cpct
        phase = swing_cpct + self.lead_cpct
        if self.sign > 0:
            phase += HALF_CYCLE_CPCT
        move_on(self.results.phase_cpct, self.leg, phase)


def _on_published_range(gone_cdeg: int, range_cdeg: int) -> int:
    """Stretch the middle of a swing, so that each event keeps its distance from its own peak."""
    if gone_cdeg <= PUBLISHED_EVENT_CDEG:
        return gone_cdeg
    if gone_cdeg >= range_cdeg - PUBLISHED_EVENT_CDEG:
        return gone_cdeg + PUBLISHED_RANGE_CDEG - range_cdeg
    ends_cdeg = 2 * PUBLISHED_EVENT_CDEG
    stretched_cdeg = (gone_cdeg - PUBLISHED_EVENT_CDEG) * (PUBLISHED_RANGE_CDEG - ends_cdeg)
    return PUBLISHED_EVENT_CDEG + stretched_cdeg // (range_cdeg - ends_cdeg)
