"""The interpreter's own files, and random bytes that a seed repeats."""

import _calls
import _chip
import uos
from _bench import call


def __getattr__(name: str) -> object:
    return getattr(uos, name)


class uname:  # noqa: N801
    machine = f"Generic {_chip.PROCESSOR} module with {_chip.PROCESSOR}"


def urandom(count: int) -> bytes:
    drawn = bytearray(count)
    call(_calls.RANDOM, 0, 0, 0, drawn)
    return bytes(drawn)
