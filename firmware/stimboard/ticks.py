"""MicroPython's wrapping ticks, for platforms that have only a nanosecond counter."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_MASK = (1 << 30) - 1
_HALF = 1 << 29


class Ticks:
    def __init__(self, now_ns: "Callable[[], int]", sleep_us: "Callable[[int], None]") -> None:
        self._now_ns = now_ns
        self._sleep_us = sleep_us

    def ticks_us(self) -> int:
        return self._now_ns() // 1000 & _MASK

    def ticks_ms(self) -> int:
        return self._now_ns() // 1_000_000 & _MASK

    def ticks_diff(self, later: int, earlier: int) -> int:
        return (later - earlier + _HALF & _MASK) - _HALF

    def ticks_add(self, ticks: int, delta: int) -> int:
        return ticks + delta & _MASK

    def sleep_us(self, duration_us: int) -> None:
        self._sleep_us(duration_us)
