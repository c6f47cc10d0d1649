"""The virtual board's USB socket, as a serial port that any program can open."""

import os
import select
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from stimloop.background import repeating
from stimloop.bench.live import LiveBench
from stimloop.errors import StimloopError

_LOOK_S = 0.05


@contextmanager
def usb_socket(live: LiveBench) -> Iterator[str]:
    """Yield the port's name."""
    if sys.platform == "win32":
        raise StimloopError("Windows has no pseudo-terminals. Use Device.bench from Python.")
    import tty

    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)

    def say(data: bytes) -> None:
        with suppress(BlockingIOError):  # nobody is reading
            os.write(ours, data)

    def listen() -> None:
        if select.select([ours], [], [], _LOOK_S)[0]:
            data = os.read(ours, 64)
            with live.paused() as bench:
                bench.board.console.type(data)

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
