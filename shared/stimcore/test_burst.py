"""A test burst on one channel. It proposes like any mode, so the gate's promises hold for it.

The gate's ramp may need longer than a burst may last. Then several bursts climb to the current.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimcore.records import Dose, Sample

_AT_CURRENT_MS = 700
_CLIMBING_MS = 800
_PAUSE_MS = 500


class TestBurst:
    def __init__(self) -> None:
        self.begin(0, 0)

    def begin(self, position: int, current_ua: int) -> None:
        self._position = position
        self._current_ua = current_ua
        self._burst_ms = self._at_current_ms = 0

    def propose(self, sample: "Sample", allowed_ua: "list[int]", wish: "Dose") -> bool:
        """Set the wish, or return False once the burst is over."""
        self._burst_ms += sample.elapsed_ms
        if self._burst_ms < 0:
            return True
        if allowed_ua[self._position] >= self._current_ua:
            self._at_current_ms += sample.elapsed_ms
            if self._at_current_ms > _AT_CURRENT_MS:
                return False
        elif self._burst_ms > _CLIMBING_MS:
            self._burst_ms = -_PAUSE_MS
            return True
        wish.current_ua[self._position] = self._current_ua
        return True
