"""Starting from rest without an assistant: a button for each quadriceps, held to fire."""

NEITHER = -1

_DELIBERATE_MS = 30  # so that a spike on the wire is no press
_LONGEST_PRESS_MS = 1500
_RELEASE_MS = 100  # nor a bounce a new one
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
        self._released_ms = 0
        self._idle_ms = _PATIENCE_MS

    def update(self, left: int, right: int, elapsed_ms: int) -> int:
        """Return the leg to fire, 0 for the left, or NEITHER."""
        self._idle_ms = min(self._idle_ms + elapsed_ms, _PATIENCE_MS)
        self.engaged = self._idle_ms < _PATIENCE_MS
        if not left and not right:
            self._released_ms = min(self._released_ms + elapsed_ms, _RELEASE_MS)
            if self._released_ms == _RELEASE_MS:
                self._press_ms = 0
            return NEITHER
        self._released_ms = 0
        self._press_ms += _LONGEST_PRESS_MS if left and right else elapsed_ms
        self._press_ms = min(self._press_ms, _LONGEST_PRESS_MS)
        if not _DELIBERATE_MS <= self._press_ms < _LONGEST_PRESS_MS or self._left_ms <= 0:
            return NEITHER
        self._left_ms -= elapsed_ms
        self._idle_ms = 0
        self.engaged = True
        return 0 if left else 1
