"""MicroPython runs this file at every boot."""

# ruff: noqa: E402 - the heap is prepared before the large imports

import sys

from stimboard.ports.heap import prepare

prepare()
if sys.implementation.name == "micropython":
    try:
        __import__("stimboard.ports.viper")
    except (ImportError, SyntaxError):  # this build makes no machine code, so the Python stays
        pass

from stimboard import loop
from stimboard.link import Link

if sys.platform == "zephyr":
    from stimboard.ports.apollo3 import Apollo3 as Board
else:
    from stimboard.ports.esp32 import Esp32 as Board

port = Board()
loop.run(port, link=Link(port))
