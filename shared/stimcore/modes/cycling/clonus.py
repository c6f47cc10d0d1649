"""Clonus beats at 4 to 8 Hz.

    bend = angle(t) - 2 angle(t - 60 ms) + angle(t - 120 ms)

A beat of 2° bends a thigh's angle by 4 to 8°, back and forth. Pedalling bends it too, but changes
sides only twice a turn, and a rough road keeps no time.
"""

from stimcore import const

_STEP = const(3)  # samples
_KEPT = const(6)
_BEND_CDEG = const(350)
_HALF_BEAT_MS = const(160)  # at most
_HALF_BEATS = const(5)
_CALM_MS = const(1100)


class Clonus:
    """Watches one thigh."""

    def __init__(self) -> None:
        self._angles_cdeg = [0] * _KEPT
        self.reset()

    def reset(self) -> None:
        self._slot = self._beat_ms = self._calm_at_ms = self._half_beats = 0
        self._side = 1
        for slot in range(_KEPT):
            self._angles_cdeg[slot] = 0

    def shakes(self, angle_cdeg: int, now_ms: int) -> bool:
        angles_cdeg = self._angles_cdeg
        self._slot = slot = (self._slot + 1) % _KEPT
        bend_cdeg = angle_cdeg - 2 * angles_cdeg[slot - _STEP] + angles_cdeg[slot]
        angles_cdeg[slot] = angle_cdeg
        if bend_cdeg * self._side > _BEND_CDEG:
            in_time = now_ms - self._beat_ms <= _HALF_BEAT_MS
            self._half_beats = self._half_beats + 1 if in_time else 1
            self._beat_ms, self._side = now_ms, -self._side
            if self._half_beats >= _HALF_BEATS:
                self._calm_at_ms = now_ms + _CALM_MS
        return now_ms < self._calm_at_ms
