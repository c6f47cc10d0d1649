"""A test burst on one channel. It proposes like any mode, so the gate's promises hold for it.

The gate's ramp may need longer than a burst may last. Then several bursts climb to the current.
The test is over only when that current has flowed, for 0.7 s in all or for one whole burst.
"""

from stimcore import const, reasons
from stimcore.modes import Mode

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimcore.records import Dose, Sample

_AT_CURRENT_MS = const(700)
_CLIMBING_MS = const(800)
_PAUSE_MS = const(500)


class TestBurst(Mode):
    def __init__(self, dose: "Dose") -> None:
        """`dose` is the gate's, and shows what has flowed."""
        super().__init__()
        self._dose = dose
        self.begin(0, 0)

    def begin(self, position: int, current_ua: int) -> None:
        self.over = False
        self._position = position
        self._current_ua = current_ua
        self._pause_ms = self._climbing_ms = self._at_current_ms = 0
        self._flowing_ua = 0

    def propose(self, sample: "Sample", allowed_ua: "list[int]", wish: "Dose") -> int:
        flowed_ua, self._flowing_ua = self._flowing_ua, self._dose.current_ua[self._position]
        if self._pause_ms > 0:
            self._pause_ms -= sample.elapsed_ms
        elif self._flowing_ua >= self._current_ua:
            self._at_current_ms += sample.elapsed_ms
            self.over = self._at_current_ms > _AT_CURRENT_MS
        elif self._flowing_ua:
            self._climbing_ms += sample.elapsed_ms
            if self._climbing_ms > _CLIMBING_MS:
                self._pause()
        elif flowed_ua:  # the gate has cut the burst
            self.over = not self._climbing_ms
            self._pause()
        if self._pause_ms <= 0:
            wish.current_ua[self._position] = self._current_ua
        return reasons.NONE

    def _pause(self) -> None:
        self._pause_ms, self._climbing_ms = _PAUSE_MS, 0
