"""An ESP32 or ESP32-S3 on MicroPython 1.26 or later."""

import binascii
import os

import esp32
import machine

from stimboard.ports.console import Console
from stimboard.ports.micropython import PARITIES, MicroPython
from stimboard.ports.radio import Radio
from stimcore import const
from stimcore.settings import chips

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from stimboard.ports import Bus, Counter, Flash, Line, Uart, Voltmeter

_CPU_HZ = const(240_000_000)  # the generic build starts at 160 MHz
_I2C_HZ = const(400_000)
# It is cut to whole 10 ms ticks of the RTOS, and the first may end at once, so less would fail
# sound transfers. Before 1.29 it is ignored, and a stuck bus blocks for 0.1 s a byte.
_I2C_TIMEOUT_US = const(20_000)
_GLITCH_NS = const(12_000)  # about the longest that the counters can filter out
_STIMULATOR_UART = const(2)  # UART 0 carries boot messages and tracebacks
_CONSOLE_CHUNK_BYTES = const(90)
_IN_PSRAM = const(1 << 10)  # the ESP-IDF's capabilities of a heap
_INTERNAL_DATA = const(1 << 11 | 1 << 2)
_ARMED, _DISARMED = b"armed", b"idle"


class Esp32(MicroPython):
    def __init__(self) -> None:
        super().__init__()
        self.chip = chips.identify(os.uname().machine, bool(esp32.idf_heap_info(_IN_PSRAM)))
        machine.freq(_CPU_HZ)
        self.board_name = "stimloop-" + binascii.hexlify(machine.unique_id()[-3:]).decode()
        self._buses: "dict[int, Bus]" = {}
        # Its memory outlasts the watchdog, a panic and a brown-out, but not a loss of all power.
        self._rtc = machine.RTC()
        self._was_armed = self._rtc.memory() == _ARMED

    def reset_cause(self) -> str:
        causes = {
            machine.PWRON_RESET: "power",  # a brown-out too
            machine.HARD_RESET: "reset",  # a panic too
            machine.WDT_RESET: "watchdog",
            machine.SOFT_RESET: "soft reset",
        }
        return causes.get(machine.reset_cause(), "unknown")

    def was_armed(self) -> bool:
        return self._was_armed

    def keep_armed(self, armed: bool) -> None:
        self._rtc.memory(_ARMED if armed else _DISARMED)

    def random_bytes(self, count: int) -> bytes:
        return os.urandom(count)  # truly random while the radio is on

    def lines(self) -> "tuple[Line, ...]":
        return Radio(self.board_name), Console(_CONSOLE_CHUNK_BYTES)

    def facts(self) -> "dict[str, Any]":
        internal = esp32.idf_heap_info(_INTERNAL_DATA)  # which the radio draws on
        return dict(super().facts(), cpu_hz=machine.freq(), idf_heaps=internal)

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

    def uart(
        self, tx_pin: int, rx_pin: int, baud: int, parity: "str | None", stop_bits: int
    ) -> "Uart":
        code = PARITIES[parity]
        return machine.UART(
            _STIMULATOR_UART, baudrate=baud, parity=code, stop=stop_bits, tx=tx_pin, rx=rx_pin
        )

    def log_flash(self) -> "Flash | None":
        found = esp32.Partition.find(esp32.Partition.TYPE_DATA, label="stimlog")
        return found[0] if found else None
