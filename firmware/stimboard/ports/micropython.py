"""What MicroPython offers alike on every chip. Each chip's port adds the rest."""

import binascii
import gc
import hashlib
import os
import sys
import time

import machine

from stimboard.ports.files import read_whole
from stimboard.ports.heap import collect

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from stimboard.drivers.bno055 import Bno055
    from stimboard.ports import Bus, Clock, Input, Output, Watchdog

PARITIES = {None: None, "even": 0, "odd": 1}


class MicroPython:
    def __init__(self) -> None:
        version = ".".join(str(part) for part in sys.implementation.version[:3])
        self.name = sys.implementation.name + " " + version
        self.clock: "Clock" = time  # type: ignore[assignment]  # the stubs keep ticks opaque
        self._piece = bytearray(512)

    def pin_id(self, pin: int) -> "Any":
        return pin

    def collect_garbage(self) -> None:
        collect()

    read_file = staticmethod(read_whole)

    def read_lines(self, name: str) -> "Iterator[bytes]":
        try:
            with open(name, "rb") as file:
                yield from file
        except OSError:
            return

    def digest(self, name: str) -> bytes:
        """Return a file's SHA-256 in hexadecimal, or a dash if it cannot be read."""
        digest, piece = hashlib.sha256(), memoryview(self._piece)
        try:
            with open(name, "rb") as file:
                while size := file.readinto(piece):
                    digest.update(piece[:size])  # type: ignore[arg-type]
        except OSError:
            return b"-"
        return binascii.hexlify(digest.digest())

    def write_file(self, name: str, content: bytes) -> None:
        """littlefs renames atomically, so a power cut leaves the old file or the new one."""
        with open(name + ".new", "wb") as file:
            file.write(content)
        os.rename(name + ".new", name)

    def facts(self) -> "dict[str, Any]":
        return {"name": self.name, "used_bytes": gc.mem_alloc(), "free_bytes": gc.mem_free()}

    def restart(self) -> None:
        machine.reset()

    def pulled_up_input(self, pin: int) -> "Input":
        return machine.Pin(self.pin_id(pin), machine.Pin.IN, machine.Pin.PULL_UP)

    def output(self, pin: int) -> "Output":
        return machine.Pin(self.pin_id(pin), machine.Pin.OUT, value=0)

    def motion_sensor(self, bus: "Bus", address: int) -> "Bno055":
        from stimboard.drivers.bno055 import Bno055  # not every mode needs it

        return Bno055(bus, address)

    def watchdog(self, timeout_ms: int) -> "Watchdog":
        return machine.WDT(timeout=timeout_ms)
