"""The virtual board's USB socket, as a serial port that any program can open.

A board with a wearer takes asides as well: lines that go to the wearer and not to the firmware.
Such a port is known by its window size, which can be read without sending a real board anything.
"""

import json
import os
import re
import select
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from stimloop.bench.live import LiveBench
from stimloop.device.background import repeating
from stimloop.model.errors import StimloopError

Hear = Callable[[str | None], None]

_LOOK_S = 0.05
_ASIDE = b"\x1e"  # ASCII's record separator, which the link never sends
_WHOLE_ASIDE = re.compile(_ASIDE + rb"(.*)\n")
_CTRL_C = b"\x03"
_WORN_SIZE = os.terminal_size((0xBE0C, 0x41))
_PSEUDO_TERMINALS = ("/dev/pts/", "/dev/ttys")  # on Linux and macOS


def has_wearer(port: str) -> bool:
    """A real port is not even opened, since that can reset its board."""
    if not os.path.realpath(port).startswith(_PSEUDO_TERMINALS):
        return False
    flags = os.O_NOCTTY | os.O_NONBLOCK
    with suppress(OSError), open(os.open(port, flags), "rb", buffering=0) as line:
        return os.get_terminal_size(line.fileno()) == _WORN_SIZE
    return False


def aside(asked: str | None) -> bytes:
    return _ASIDE + json.dumps(asked).encode() + b"\n"


@contextmanager
def usb_socket(live: LiveBench, hear: Hear | None = None) -> Iterator[str]:
    """Yield the port's name. Asides go to `hear`."""
    if sys.platform == "win32":
        raise StimloopError("Windows has no pseudo-terminals. Use Device.bench from Python.")
    import termios
    import tty

    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    if hear:
        termios.tcsetwinsize(theirs, (_WORN_SIZE.lines, _WORN_SIZE.columns))
    unfinished = b""  # the start of an aside

    def say(data: bytes) -> None:
        with suppress(BlockingIOError):  # nobody is reading
            os.write(ours, data)

    def listen() -> None:
        nonlocal unfinished
        if not select.select([ours], [], [], _LOOK_S)[0]:
            return
        data = unfinished + os.read(ours, 64)
        if hear:
            data, unfinished = _take_asides(data, hear)
        with live.paused() as bench:
            # There is no Python prompt, so nothing could start the firmware again after a Ctrl-C.
            bench.board.console.type(data.replace(_CTRL_C, b""))

    with live.paused() as bench:
        bench.board.console.listener = say
    try:
        with repeating(listen):
            yield os.ttyname(theirs)
    finally:
        with live.paused() as bench:
            bench.board.console.listener = None
        os.close(ours)
        os.close(theirs)


def _take_asides(data: bytes, hear: Hear) -> tuple[bytes, bytes]:
    """Return what is for the firmware, and an aside that has not all arrived."""
    for said in _WHOLE_ASIDE.findall(data):
        with suppress(ValueError):
            hear(json.loads(said))
    for_firmware, mark, begun = _WHOLE_ASIDE.sub(b"", data).partition(_ASIDE)
    return for_firmware, mark + begun
