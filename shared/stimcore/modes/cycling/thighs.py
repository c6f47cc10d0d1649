"""A look at the two thighs every 120 ms: is one still, or do they move as one?"""

from stimcore import reasons

_MOVEMENT_CDEG = 200  # less than this may be tremor
_STILL_LOOKS = 6  # leaves time for the last pulse within 1 s of a leg stopping
_TOGETHER = 25_000  # both going the same way at about 25°/s for half a second


class Thighs:
    def __init__(self, legs: int) -> None:
        self._paired = legs == 2
        self.reset()

    def reset(self) -> None:
        self._looks = self._first_moved = self._second_moved = self._together = 0
        self._first_cdeg = self._second_cdeg = self._first_anchor = self._second_anchor = 0

    def look(self, first_cdeg: int, second_cdeg: int) -> int:
        """Return a reason to hold."""
        self._looks = looks = self._looks + 1
        if abs(first_cdeg - self._first_anchor) > _MOVEMENT_CDEG:
            self._first_anchor, self._first_moved = first_cdeg, looks
        if abs(second_cdeg - self._second_anchor) > _MOVEMENT_CDEG:
            self._second_anchor, self._second_moved = second_cdeg, looks
        together = self._together
        if self._paired and looks > 1:
            alike = ((first_cdeg - self._first_cdeg) >> 3) * (
                (second_cdeg - self._second_cdeg) >> 3
            )
            self._together = together = together + alike - (together >> 2)
        self._first_cdeg, self._second_cdeg = first_cdeg, second_cdeg
        if together > _TOGETHER:
            return reasons.LEGS_TOGETHER
        still = looks - min(self._first_moved, self._second_moved) >= _STILL_LOOKS
        return reasons.STALLED if still else reasons.NONE
