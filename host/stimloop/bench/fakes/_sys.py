"""The interpreter's `sys`, with the virtual board's console for its standard streams.

No file can hide that module, so each runtime puts this one in its place.
"""

import sys

import _calls
from _bench import call

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Stream:
    def __init__(self) -> None:
        self.buffer = self

    def readinto(self, into: "Any") -> int:
        return call(_calls.CONSOLE_READ, 0, 0, 0, into)

    def write(self, data: "Any") -> int:
        return call(_calls.CONSOLE_WRITE, 0, 0, 0, data)


def __getattr__(name: str) -> object:
    if name == "platform":
        return "zephyr" if _calls.CHIPS[call(_calls.CHIP)] == "apollo3" else "esp32"
    return Stream() if name in ("stdin", "stdout") else getattr(sys, name)
