"""One thigh on its own: is it still, and is it shaking?"""

_MOVEMENT_CDEG = 200  # less than this may be tremor
_STILL_BLOCKS = 24  # leaves time for the last pulse within 1 s of the leg stopping

# Clonus beats at 4 to 8 Hz. Over 60 ms steps, 2° of it bends the angle by 4 to 8°, back and forth.
# Pedalling bends it too, but changes sides only twice a turn.
_BEND_CDEG = 350
_HALF_BEAT_BLOCKS = 5
_HALF_BEATS = 5
_CALM_BLOCKS = 33


class Thigh:
    def __init__(self) -> None:
        self._angles_cdeg = [0] * 4
        self.reset()

    def reset(self) -> None:
        self.still = False
        self.shaking_blocks = 0  # counts down once the beats have ended
        self.step_cdeg = 0  # over the last 120 ms
        self._block = -1
        self._anchor_cdeg = 0
        self._still_blocks = 0
        self._bend_side = 1
        self._half_beats = 0
        self._since_beat_blocks = 0

    def update(self, angle_cdeg: int) -> None:
        if abs(angle_cdeg - self._anchor_cdeg) > _MOVEMENT_CDEG:
            self._anchor_cdeg = angle_cdeg
            self._still_blocks = 0
            self.still = False
        elif self._still_blocks < _STILL_BLOCKS:
            self._still_blocks += 1
        else:
            self.still = True

        angles_cdeg = self._angles_cdeg
        if self._block < 0:
            angles_cdeg[0] = angles_cdeg[1] = angles_cdeg[2] = angles_cdeg[3] = angle_cdeg
        self._block = block = (self._block + 1) & 3
        oldest_cdeg = angles_cdeg[block]
        angles_cdeg[block] = angle_cdeg
        self.step_cdeg = angle_cdeg - oldest_cdeg
        bend_cdeg = angle_cdeg - 2 * angles_cdeg[block - 2] + oldest_cdeg
        if bend_cdeg * self._bend_side > _BEND_CDEG:
            self._beat()
        elif self._since_beat_blocks < _HALF_BEAT_BLOCKS:
            self._since_beat_blocks += 1
        elif self.shaking_blocks:
            self.shaking_blocks -= 1

    def _beat(self) -> None:
        in_time = self._since_beat_blocks < _HALF_BEAT_BLOCKS
        self._half_beats = self._half_beats + 1 if in_time else 1
        self._since_beat_blocks = 0
        self._bend_side = -self._bend_side
        if self._half_beats >= _HALF_BEATS:
            self.shaking_blocks = _CALM_BLOCKS
