"""Boot the firmware on MicroPython with every fake behind `Uncounted`. See ../instructions.py."""

import gc

import _heap
import utime  # the interpreter's own clock, where `time` is the bench's

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FAKES = ("time", "bluetooth", "machine", "esp32", "select", "_sys")
_FUNCTION = type(lambda: None)


class Uncounted:
    def __init__(self, function: "Any", marks_step: bool = False) -> None:
        self._function = function
        self._marks_step = marks_step

    def while_booting(self, *arguments: "Any", **options: "Any") -> "Any":
        if self._marks_step:
            utime.ticks_ms()
        return self._function(*arguments, **options)

    def while_running(self, a: "Any" = ..., b: "Any" = ..., c: "Any" = ...) -> "Any":
        """Leave no garbage, which would slow the heap where large functions keep their frames."""
        if self._marks_step:
            utime.ticks_ms()
        if b is ...:
            return self._function() if a is ... else self._function(a)
        return self._function(a, b) if c is ... else self._function(a, b, c)

    __call__ = while_booting


def switch_calls(running: bool) -> None:
    """This stands in for locking the heap, which a board never does."""
    _heap.locked = running
    Uncounted.__call__ = Uncounted.while_running if running else Uncounted.while_booting
    gc.collect()


def hide_methods(kind: "Any") -> None:
    names = [name for name in dir(kind) if type(getattr(kind, name)) is _FUNCTION]
    initialise = kind.__init__ if "__init__" in names else lambda self: None

    def initialise_and_hide(self: "Any", *arguments: "Any", **options: "Any") -> None:
        initialise(self, *arguments, **options)
        for name in names:
            setattr(self, name, Uncounted(getattr(self, name), marks_step=name == "feed"))

    kind.__init__ = initialise_and_hide


for fake in map(__import__, _FAKES):
    for name in list(fake.__dict__):
        member = getattr(fake, name)
        if type(member) is _FUNCTION and name != "call":
            setattr(fake, name, Uncounted(member))
        elif type(member) is type and not name.startswith("_"):
            hide_methods(member)

_heap.lock = switch_calls
__import__("_power_on")
