"""Starting from rest without an assistant: a button for each quadriceps, held to fire."""

from stimcore import const, reasons

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimcore.modes.cycling.windows import Window
    from stimcore.records import Dose, Sample

_NEITHER = const(-1)

_DELIBERATE_MS = const(30)  # so that a spike on the wire is no press
_LONGEST_PRESS_MS = const(1500)
_RELEASE_MS = const(100)  # nor a bounce a new one
_MOST_MS = const(8000)  # of firing in all, until the legs have pedalled or the ride is armed again
_PATIENCE_MS = const(2000)  # the ramp keeps its height for this long between presses


class Kickoff:
    def __init__(self, windows: "list[Window]") -> None:
        self._quadriceps = [window for window in windows if window.muscle == "quadriceps"]
        self.reset()

    def reset(self) -> None:
        self._left_ms = _MOST_MS
        self._interrupt()

    def propose(self, reason: int, sample: "Sample", allowed_ua: "list[int]", wish: "Dose") -> int:
        """Lift a hold for a press, but only one that is for want of movement."""
        if reason != reasons.STALLED and reason != reasons.NO_PHASE:
            self._interrupt()
            return reason
        leg = self._pressed_leg(sample.values[-2], sample.values[-1], sample.elapsed_ms)
        for window in self._quadriceps:
            if window.leg == leg:
                wish.current_ua[window.index] = allowed_ua[window.index]
        return reasons.NONE if self._idle_ms < _PATIENCE_MS else reason

    def _interrupt(self) -> None:
        self._press_ms = _LONGEST_PRESS_MS  # so a button held from before does nothing
        self._released_ms = 0
        self._idle_ms = _PATIENCE_MS

    def _pressed_leg(self, left: int, right: int, elapsed_ms: int) -> int:
        self._idle_ms = min(self._idle_ms + elapsed_ms, _PATIENCE_MS)
        if not left and not right:
            self._released_ms = min(self._released_ms + elapsed_ms, _RELEASE_MS)
            if self._released_ms == _RELEASE_MS:
                self._press_ms = 0
            return _NEITHER
        self._released_ms = 0
        self._press_ms += _LONGEST_PRESS_MS if left and right else elapsed_ms
        self._press_ms = min(self._press_ms, _LONGEST_PRESS_MS)
        if not _DELIBERATE_MS <= self._press_ms < _LONGEST_PRESS_MS or self._left_ms <= 0:
            return _NEITHER
        self._left_ms -= elapsed_ms
        self._idle_ms = 0
        return 0 if left else 1
