"""MicroPython runs this file at every boot."""

from stimboard import loop
from stimboard.link import Link
from stimboard.ports.esp32 import Esp32

port = Esp32()
loop.run(port, link=Link(port))
