"""The files that a board is given keep our names and lines."""

import inspect

from stimboard import loop
from stimloop.bench.fakes import _calls as calls
from stimloop.bench.runtimes import MicroPython
from stimloop.modes.scenario import Scenario
from support.emg import Contraction, emg_profile


def test_a_crash_on_micropython_names_our_file_line_and_function():
    bench = Scenario(emg_profile(), Contraction(), 1).set_up()
    feed = bench.board.handlers[calls.WATCHDOG_FEED]
    bench.board.handlers[calls.WATCHDOG_FEED] = lambda *call: (
        calls.OUT_OF_MEMORY if bench.now_s > 0.5 else feed(*call)
    )
    bench.run(MicroPython())

    lines, first = inspect.getsourcelines(loop.Loop._step)
    number = first + next(at for at, line in enumerate(lines) if ".feed()" in line)
    assert f'File "stimboard/loop.py", line {number}, in _step' in bench.crashes[0]
