"""The course of a ride: warm-up, work, and an end by cooling down or by exhaustion."""

from stimcore import const, reasons

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimcore.settings.fields import Profile

_GENTLE_PERIOD_US = const(50_000)  # 20 Hz
_SATURATED_MS = const(20_000)
_LOWER_AFTER_MS = const(8000)
_LOWER_PERCENT = const(10)
_WARN_EVERY_MS = const(4000)
_GIVING_UP_MS = const(5000)


class Programme:
    """Its clock runs only while the rider pedals under stimulation."""

    def __init__(self, settings: "Profile", period_us: int) -> None:
        self._work_period_us = period_us
        self._warm_up_ms: int = 1000 * settings["warm_up_s"]
        self._cool_down_ms: int = 1000 * settings["cool_down_s"]
        self._work_ends_ms: int = self._warm_up_ms + 1000 * (settings["work_s"] or 1_000_000)
        self._floor_crpm: int = round(100 * (settings["floor_rpm"] or settings["max_rpm"]))
        self._set_crpm: int = round(100 * (settings["target_rpm"] or 0))
        self.reset()

    def reset(self) -> None:
        self.period_us = _GENTLE_PERIOD_US if self._warm_up_ms else self._work_period_us
        self.target_crpm = self._set_crpm  # or lower, once the rider has tired
        self.fading = False
        self.ending = reasons.NONE
        self._ridden_ms = self._saturated_ms = 0
        self._fade_ms = self._fade_left_ms = 0
        self._fade_reason = reasons.NONE

    def set_target(self, target_crpm: int) -> None:
        self.target_crpm = self._set_crpm = target_crpm

    def advance(self, elapsed_ms: int, saturated: bool) -> bool:
        """Tell whether to warn. `saturated`: at the ceiling, and well short of the target."""
        if self.fading:
            self._fade_left_ms = max(self._fade_left_ms - elapsed_ms, 0)
            if not self._fade_left_ms:
                self.ending = self._fade_reason
            return False
        self._ridden_ms = ridden_ms = self._ridden_ms + elapsed_ms
        if ridden_ms < self._warm_up_ms:
            return False  # 20 Hz is weaker on purpose
        self.period_us = self._work_period_us
        if ridden_ms >= self._work_ends_ms:
            self.cool_down()
        if not saturated:
            self._saturated_ms = max(self._saturated_ms - elapsed_ms, 0)
            return False
        before_ms = self._saturated_ms
        self._saturated_ms = saturated_ms = before_ms + elapsed_ms
        if saturated_ms >= _LOWER_AFTER_MS and self.target_crpm > self._floor_crpm:
            lower_crpm = self.target_crpm * (100 - _LOWER_PERCENT) // 100
            self.target_crpm, self._saturated_ms = max(lower_crpm, self._floor_crpm), 0
        elif saturated_ms >= _SATURATED_MS:
            self._begin_fade(_GIVING_UP_MS, reasons.EXHAUSTED)
        return saturated_ms // _WARN_EVERY_MS > before_ms // _WARN_EVERY_MS

    def cool_down(self) -> None:
        if not self.fading:
            self.period_us = _GENTLE_PERIOD_US
            self._begin_fade(self._cool_down_ms, reasons.COOLED_DOWN)

    def fade(self, level: int) -> int:
        return level * (self._fade_left_ms // 10) // (self._fade_ms // 10)

    def _begin_fade(self, duration_ms: int, reason: int) -> None:
        self.fading = True
        self._fade_ms = self._fade_left_ms = duration_ms
        self._fade_reason = reason
