"""Virtual time, which wraps like an ESP32's."""

from _bench import call, state
from _calls import SLEEP, TICKS_MS, TICKS_PERIOD, TICKS_US

_MASK = TICKS_PERIOD - 1
_HALF = TICKS_PERIOD // 2


def ticks_us() -> int:
    return state[TICKS_US]


def ticks_ms() -> int:
    return state[TICKS_MS]


def ticks_diff(later: int, earlier: int) -> int:
    return ((later - earlier + _HALF) & _MASK) - _HALF


def ticks_add(ticks: int, delta: int) -> int:
    if not -_HALF < delta < _HALF:
        raise OverflowError("ticks interval overflow")
    return (ticks + delta) & _MASK


def sleep_us(duration_us: int) -> None:
    call(SLEEP, max(duration_us, 0))


def sleep_ms(duration_ms: int) -> None:
    sleep_us(1000 * duration_ms)
