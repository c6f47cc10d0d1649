"""Clonus beats at 4 to 8 Hz.

Over steps of 60 ms, a beat of 2° bends the angle by 4 to 8°, back and forth. Pedalling bends it
too, but changes sides only twice a turn.
"""

_BEND_CDEG = 350
_HALF_BEAT_BLOCKS = 5
_HALF_BEATS = 5
_CALM_BLOCKS = 38


class Clonus:
    def __init__(self) -> None:
        self._angles_cdeg = [0] * 4
        self.reset()

    def reset(self) -> None:
        self.shaking = False
        self._block = self._beat_block = self._shaken_block = self._half_beats = 0
        self._side = 1
        for slot in range(4):
            self._angles_cdeg[slot] = 0

    def update(self, angle_cdeg: int) -> None:
        angles_cdeg = self._angles_cdeg
        self._block = block = self._block + 1
        slot = block & 3
        bend_cdeg = angle_cdeg - 2 * angles_cdeg[slot - 2] + angles_cdeg[slot]
        angles_cdeg[slot] = angle_cdeg
        if bend_cdeg * self._side > _BEND_CDEG:
            self._beat(block)
        elif self.shaking and block - self._shaken_block > _CALM_BLOCKS:
            self.shaking = False

    def _beat(self, block: int) -> None:
        in_time = block - self._beat_block <= _HALF_BEAT_BLOCKS
        self._half_beats = self._half_beats + 1 if in_time else 1
        self._beat_block = block
        self._side = -self._side
        if self._half_beats >= _HALF_BEATS:
            self.shaking = True
            self._shaken_block = block
