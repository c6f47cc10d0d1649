"""Virtual time, which wraps like an ESP32's."""

from _bench import call, state
from _calls import SLEEP, TICKS_MS, TICKS_PERIOD, TICKS_US

# The sums below are ordered so that they stay within 31 bits.
_MASK = TICKS_PERIOD - 1
_HALF = TICKS_PERIOD // 2


def ticks_us() -> int:
    return state[TICKS_US]


def ticks_ms() -> int:
    return state[TICKS_MS]


def ticks_diff(later: int, earlier: int) -> int:
    return ((later - earlier) & _MASK ^ _HALF) - _HALF


def ticks_add(ticks: int, delta: int) -> int:
    if not -_HALF < delta < _HALF:
        raise OverflowError("ticks interval overflow")
    return (ticks - _HALF + delta) & _MASK ^ _HALF


def sleep_us(duration_us: int) -> None:
    call(SLEEP, max(duration_us, 0))


def sleep_ms(duration_ms: int) -> None:
    sleep_us(1000 * duration_ms)
