"""`stimloop virtual-board` in a process of its own, and someone to answer calibration."""

import subprocess
import sys
from contextlib import contextmanager

from stimloop.device.guided.currents import ENOUGH


@contextmanager
def virtual_board(*arguments):
    """Yield the port that the command names."""
    command = [sys.executable, "-m", "stimloop", "virtual-board", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as board:
        try:
            yield board.stdout.readline().split()[-1].decode()
            assert board.poll() is None
        finally:
            board.terminate()
        assert not board.stderr.read()  # the monitor's findings would be here


def answer(_guide, question, options):
    """In place of TerminalGuide.ask: the right muscle contracts at once, and that is enough."""
    named = [option for option in options if option in question]
    return ENOUGH if ENOUGH in options else (named or options)[0]
