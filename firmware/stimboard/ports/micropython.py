"""An original ESP32 on MicroPython 1.26 or later."""

import binascii
import gc
import hashlib
import os
import sys
import time

import esp32
import machine

from stimboard.ports.files import read_whole
from stimboard.ports.micropython_lines import Console, Radio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from stimboard.drivers.bno055 import Bno055
    from stimboard.ports import (
        Bus,
        Clock,
        Counter,
        Flash,
        Input,
        Line,
        Output,
        Uart,
        Voltmeter,
        Watchdog,
    )

LOG_PARTITION = "stimlog"

_CPU_HZ = 240_000_000  # the generic build starts at 160 MHz
_I2C_HZ = 400_000
_I2C_TIMEOUT_US = 4000  # the default would cost five ticks; a BNO055 stretches up to 500 µs
_PARITIES = {None: None, "even": 0, "odd": 1}
_GLITCH_NS = 12_000  # about the longest that the counters can filter out
_STIMULATOR_UART = 2  # UART 0 carries boot messages and tracebacks


class Esp32:
    def __init__(self) -> None:
        machine.freq(_CPU_HZ)
        version = ".".join(str(part) for part in sys.implementation.version[:3])
        self.name = sys.implementation.name + " " + version
        self.board_name = "stimloop-" + binascii.hexlify(machine.unique_id()[-3:]).decode()
        self.clock: "Clock" = time  # type: ignore[assignment]  # the stubs keep ticks opaque
        self._buses: "dict[int, Bus]" = {}

    def collect_garbage(self) -> None:
        gc.collect()

    def reset_cause(self) -> str:
        causes = {
            machine.PWRON_RESET: "power",  # a brown-out too
            machine.HARD_RESET: "reset",
            machine.WDT_RESET: "watchdog",
            machine.SOFT_RESET: "soft reset",
        }
        return causes.get(machine.reset_cause(), "unknown")

    read_file = staticmethod(read_whole)

    def read_lines(self, name: str) -> "Iterator[bytes]":
        try:
            with open(name, "rb") as file:
                yield from file
        except OSError:
            return

    def digest(self, name: str) -> bytes:
        """Return a file's SHA-256 in hexadecimal, or a dash if it cannot be read."""
        digest = hashlib.sha256()
        try:
            with open(name, "rb") as file:
                while piece := file.read(512):
                    digest.update(piece)
        except OSError:
            return b"-"
        return binascii.hexlify(digest.digest())

    def write_file(self, name: str, content: bytes) -> None:
        """littlefs renames atomically, so a power cut leaves the old file or the new one."""
        with open(name + ".new", "wb") as file:
            file.write(content)
        os.rename(name + ".new", name)

    def random_bytes(self, count: int) -> bytes:
        return os.urandom(count)  # truly random while the radio is on

    def lines(self, wake: "Callable[[], None]") -> "tuple[Line, Line]":
        return Radio(self.board_name, wake), Console()

    def facts(self) -> "dict[str, Any]":
        heap = {"used_bytes": gc.mem_alloc(), "free_bytes": gc.mem_free()}
        return dict(heap, name=self.name, cpu_hz=machine.freq())

    def restart(self) -> None:
        machine.reset()

    def pulled_up_input(self, pin: int) -> "Input":
        return machine.Pin(pin, machine.Pin.IN, machine.Pin.PULL_UP)

    def output(self, pin: int) -> "Output":
        return machine.Pin(pin, machine.Pin.OUT, value=0)

    def voltmeter(self, pin: int) -> "Voltmeter":
        return machine.ADC(machine.Pin(pin), atten=machine.ADC.ATTN_11DB)

    def counter(self, unit: int, pin: int) -> "Counter":
        return machine.Counter(unit, machine.Pin(pin, machine.Pin.IN), filter_ns=_GLITCH_NS)

    def i2c(self, bus: int, scl_pin: int, sda_pin: int) -> "Bus":
        if bus not in self._buses:
            scl, sda = machine.Pin(scl_pin), machine.Pin(sda_pin)
            self._buses[bus] = machine.I2C(
                bus, scl=scl, sda=sda, freq=_I2C_HZ, timeout=_I2C_TIMEOUT_US
            )
        return self._buses[bus]

    def motion_sensor(self, bus: "Bus", address: int) -> "Bno055":
        from stimboard.drivers.bno055 import Bno055  # not every mode needs it

        return Bno055(bus, address)

    def uart(
        self, tx_pin: int, rx_pin: int, baud: int, parity: "str | None", stop_bits: int
    ) -> "Uart":
        code = _PARITIES[parity]
        return machine.UART(
            _STIMULATOR_UART, baudrate=baud, parity=code, stop=stop_bits, tx=tx_pin, rx=rx_pin
        )

    def watchdog(self, timeout_ms: int) -> "Watchdog":
        return machine.WDT(timeout=timeout_ms)

    def log_flash(self) -> "Flash | None":
        found = esp32.Partition.find(esp32.Partition.TYPE_DATA, label=LOG_PARTITION)
        return found[0] if found else None
