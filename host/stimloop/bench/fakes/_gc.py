"""The collector, which costs a board time. Stands for py/modgc.c."""

import gc

import _bench
import _calls

# The host's heap is not the board's, and every interpreter must take the same course.
_HELD_BYTES = 50_000
_FREE_BYTES = 40_000


def collect() -> None:
    gc.collect()
    _bench.call(_calls.COLLECT)


def threshold(size_bytes: int) -> None:
    gc.threshold(size_bytes)


def mem_alloc() -> int:
    return _HELD_BYTES


def mem_free() -> int:
    return _FREE_BYTES
