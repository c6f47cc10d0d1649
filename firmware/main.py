"""MicroPython runs this file at every boot."""

from stimboard import loop
from stimboard.ports.micropython import Esp32

loop.run(Esp32())
