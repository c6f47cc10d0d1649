"""An ESP32 on CircuitPython 9 or later. It has no radio and keeps no log."""

import gc
import sys
import time

import analogio
import busio
import countio
import microcontroller
import watchdog

from stimboard.ports.adafruit import Hardware
from stimboard.ports.files import read_whole
from stimboard.ticks import Ticks

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from stimboard.ports import Clock, Watchdog

_RECEIVE_BUFFER_BYTES = 256  # the default 64 would not hold eight replies from a P24


class CircuitPython(Hardware):
    chip = "other"

    def __init__(self) -> None:
        super().__init__()
        version = ".".join(str(part) for part in sys.implementation.version[:3])
        self.name = "circuitpython " + version
        self.clock: "Clock" = Ticks(time.monotonic_ns, _sleep_us)

    def pin(self, number: int) -> microcontroller.Pin:
        pins = microcontroller.pin  # type: ignore[attr-defined]  # the stubs leave it to each chip
        pin: microcontroller.Pin = getattr(pins, f"GPIO{number}")
        return pin

    def collect_garbage(self) -> None:
        gc.collect()

    def reset_cause(self) -> str:
        return str(microcontroller.cpu.reset_reason).split(".")[-1].lower()

    def was_armed(self) -> bool:
        """It may have been. Only flash is sure to outlast a reset here, and writing it stalls."""
        return self.reset_cause() in ("watchdog", "brownout")

    def keep_armed(self, armed: bool) -> None:
        pass

    read_file = staticmethod(read_whole)

    def voltmeter(self, pin: int) -> "Voltmeter":
        return Voltmeter(self.pin(pin))

    def counter(self, unit: int, pin: int) -> "Counter":
        return Counter(self.pin(pin))

    def uart(
        self, tx_pin: int, rx_pin: int, baud: int, parity: "str | None", stop_bits: int
    ) -> "Uart":
        even: "Any" = busio.UART.Parity.EVEN  # the stubs take it for an int
        return Uart(
            busio.UART(
                self.pin(tx_pin),
                self.pin(rx_pin),
                baudrate=baud,
                parity=even if parity else None,
                stop=stop_bits,
                timeout=0,
                receiver_buffer_size=_RECEIVE_BUFFER_BYTES,
            )
        )

    def watchdog(self, timeout_ms: int) -> "Watchdog":
        timer = microcontroller.watchdog
        if timer is None:
            raise OSError("this board has no watchdog")
        timer.timeout = timeout_ms / 1000
        timer.mode = watchdog.WatchDogMode.RESET
        return timer

    def log_flash(self) -> None:
        """Python has no raw flash here, and the FAT file system would erase in mid-burst."""


class Voltmeter:
    def __init__(self, pin: microcontroller.Pin) -> None:
        self._input = analogio.AnalogIn(pin)

    def read_uv(self) -> int:
        return round(self._input.value / 65535 * self._input.reference_voltage * 1e6)


class Counter:
    def __init__(self, pin: microcontroller.Pin) -> None:
        self._counter = countio.Counter(pin, edge=countio.Edge.RISE)

    def value(self) -> int:
        return self._counter.count


class Uart:
    def __init__(self, uart: busio.UART) -> None:
        self._uart = uart

    def any(self) -> int:
        return self._uart.in_waiting

    def readinto(self, into: bytearray) -> "int | None":
        return self._uart.readinto(into)

    def write(self, data: "bytes | bytearray | memoryview") -> "int | None":
        return self._uart.write(data)


def _sleep_us(duration_us: int) -> None:
    """`time.sleep` lets background tasks run but is good only to a millisecond."""
    end_ns = time.monotonic_ns() + 1000 * duration_us
    if duration_us >= 2000:
        time.sleep((duration_us // 1000 - 1) / 1000)
    microcontroller.delay_us(max(end_ns - time.monotonic_ns(), 0) // 1000)
