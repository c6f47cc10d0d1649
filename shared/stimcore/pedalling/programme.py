"""The course of a ride: warm-up, work, and an end by cooling down or by exhaustion."""

from stimcore import reasons

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimcore.settings.fields import Profile

_GENTLE_PERIOD_US = 50_000  # 20 Hz
_OUTMATCHED_MS = 20_000
_GIVING_UP_MS = 5000


class Programme:
    """Its clock runs only while the rider pedals under stimulation."""

    def __init__(self, settings: "Profile", period_us: int) -> None:
        self._work_period_us = period_us
        self._warm_up_ms: int = 1000 * settings["warm_up_s"]
        self._cool_down_ms: int = 1000 * settings["cool_down_s"]
        self._work_ends_ms: int = self._warm_up_ms + 1000 * (settings["work_s"] or 1_000_000)
        self.reset()

    def reset(self) -> None:
        self.period_us = _GENTLE_PERIOD_US if self._warm_up_ms else self._work_period_us
        self.fading = False
        self.ending = reasons.NONE
        self._ridden_ms = self._outmatched_ms = 0
        self._fade_ms = self._fade_left_ms = 0
        self._fade_reason = reasons.NONE

    def advance(self, elapsed_ms: int, outmatched: bool) -> None:
        """`outmatched`: the current is at its ceiling, and the cadence well short of the target."""
        if self.fading:
            self._fade_left_ms = max(self._fade_left_ms - elapsed_ms, 0)
            if not self._fade_left_ms:
                self.ending = self._fade_reason
            return
        self._ridden_ms = ridden_ms = self._ridden_ms + elapsed_ms
        if ridden_ms < self._warm_up_ms:
            return  # 20 Hz is weaker on purpose
        self.period_us = self._work_period_us
        if outmatched:
            self._outmatched_ms += elapsed_ms
            if self._outmatched_ms >= _OUTMATCHED_MS:
                self._begin_fade(_GIVING_UP_MS, reasons.EXHAUSTED)
        elif self._outmatched_ms > 0:
            self._outmatched_ms -= elapsed_ms
        if ridden_ms >= self._work_ends_ms:
            self.cool_down()

    def cool_down(self) -> None:
        if not self.fading:
            self.period_us = _GENTLE_PERIOD_US
            self._begin_fade(self._cool_down_ms, reasons.COOLED_DOWN)

    def fade(self, level: int) -> int:
        return level * (self._fade_left_ms >> 4) // max(self._fade_ms >> 4, 1)

    def _begin_fade(self, duration_ms: int, reason: int) -> None:
        self.fading = True
        self._fade_ms = self._fade_left_ms = duration_ms
        self._fade_reason = reason
