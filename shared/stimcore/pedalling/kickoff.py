"""Starting from rest without an assistant: a button for each quadriceps, held to fire."""

NEITHER = -1

_LONGEST_PRESS_MS = 1500
_MOST_MS = 8000  # of firing in all, until the legs have pedalled or the ride is armed again
_PATIENCE_MS = 2000  # the ramp keeps its height for this long between presses


class Kickoff:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.interrupt(pedalling=True)

    def interrupt(self, pedalling: bool) -> None:
        if pedalling:
            self._left_ms = _MOST_MS
        self.engaged = False
        self._press_ms = _LONGEST_PRESS_MS  # so a button held from before does nothing
        self._idle_ms = _PATIENCE_MS

    def update(self, left: int, right: int, elapsed_ms: int) -> int:
        """Return the leg to fire, 0 for the left, or NEITHER."""
        leg = NEITHER
        if not left and not right:
            self._press_ms = 0
        elif left and right:
            self._press_ms = _LONGEST_PRESS_MS
        elif self._press_ms < _LONGEST_PRESS_MS and self._left_ms > 0:
            self._press_ms += elapsed_ms
            self._left_ms -= elapsed_ms
            self._idle_ms = 0
            leg = 0 if left else 1
        if self._idle_ms < _PATIENCE_MS:
            self._idle_ms += elapsed_ms
        self.engaged = self._idle_ms < _PATIENCE_MS
        return leg
