"""Boot the firmware on MicroPython, and print the heap that it holds when the run starts."""

import gc

import _bench
import esp32  # noqa: F401
import machine  # noqa: F401

_lock_heap = _bench.lock_heap


def _live_bytes() -> int:
    gc.collect()
    return gc.mem_alloc()


def _weigh_and_lock(locked: bool) -> None:
    if locked:
        print("heap", _live_bytes() - _bench_bytes)
    _lock_heap(locked)


_bench.lock_heap = _weigh_and_lock
_bench_bytes = _live_bytes()
__import__("_power_on")
