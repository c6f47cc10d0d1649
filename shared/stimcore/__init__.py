"""Pure logic: the same files run on the board and on the host. No I/O, clock or sleep."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeVar

    T = TypeVar("T")

RELEASE = "0.1.0"
BUILD = ""  # `stimloop flash` puts a digest of all the sources here

# Raise this whenever the same samples could give other doses. Logs carry it, for `verify`.
ALGORITHMS = 2

# On a board, each file of start-up code adds what undoes its import: see stimloop.linker.
unloaders: "list[Callable[[], None]]" = []


def kernel(function: "T") -> "T":
    """Mark a hot function whose only arithmetic is on integers. A board runs it as machine code."""
    return function


def seldom(function: "T") -> "T":
    """Mark a function that few ticks call. It stays a call, and so keeps its callers small."""
    return function


def load(name: str) -> "Any":
    """Import a module by name, so that a board holds only the mode and devices in use."""
    __import__(name)
    return sys.modules[name]


def unload(kept: int = 0) -> None:
    """Give the heap back that start-up code holds, but for the first files of it."""
    while len(unloaders) > kept:
        unloaders.pop()()
