"""The interpreter's own files, and random bytes that a seed repeats."""

import _calls
import uos
from _bench import call


def __getattr__(name: str) -> object:
    return getattr(uos, name)


def urandom(count: int) -> bytes:
    drawn = bytearray(count)
    call(_calls.RANDOM, 0, 0, 0, drawn)
    return bytes(drawn)
