"""As much of MicroPython's `machine` for the ESP32 as the firmware uses. Follows ports/esp32."""

import _calls
import _chip
import bluetooth
from _bench import call, state

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PWRON_RESET = _calls.PWRON_RESET
HARD_RESET = _calls.HARD_RESET
WDT_RESET = _calls.WDT_RESET
DEEPSLEEP_RESET = _calls.DEEPSLEEP_RESET
SOFT_RESET = _calls.SOFT_RESET


_clock_hz = [160_000_000]


def freq(hz: int = 0) -> "int | None":
    if not hz:
        return _clock_hz[0]
    if hz // 1_000_000 not in (20, 40, 80, 160, _chip.TOP_MHZ):
        raise ValueError("the chip has no such frequency")
    _clock_hz[0] = hz
    return None


def unique_id() -> bytes:
    return b"\x24\x0a\xc4\xbe\x0c\x41"


def reset() -> None:
    call(_calls.RESET)


def reset_cause() -> int:
    return call(_calls.RESET_CAUSE)


class RTC:
    def memory(self, content: "bytes | None" = None) -> "bytes | None":
        if content is not None:
            call(_calls.RTC_WRITE, 0, 0, 0, content)
            return None
        kept = bytearray(16)  # of 2048
        return bytes(kept[: call(_calls.RTC_READ, 0, 0, 0, kept)])


class Pin:
    IN = 1
    OUT = 3
    PULL_UP = 2

    def __init__(self, number: int, mode: int = -1, pull: int = -1, *, value: int = -1) -> None:
        if number in _chip.DENIED_PINS:  # a chip may instead lose its flash or PSRAM, and panic
            raise ValueError("invalid pin")
        self.number = number
        self._slot = _calls.PIN_LEVELS + number
        if mode == Pin.IN:
            call(_calls.PIN_MODE, number, int(pull == Pin.PULL_UP))
        if value >= 0:
            self.value(value)

    def value(self, level: int = -1) -> "int | None":
        if level < 0:
            return state[self._slot]
        call(_calls.PIN_WRITE, self.number, level)
        return None


class ADC:
    ATTN_11DB = 3

    def __init__(self, pin: Pin, *, atten: int) -> None:
        self._pin = pin.number

    def read_uv(self) -> int:
        return call(_calls.ADC_READ, self._pin)


class Counter:
    def __init__(self, unit: int, src: Pin, *, filter_ns: int = 0) -> None:
        if not 0 <= unit < _chip.COUNTERS:
            raise ValueError("invalid id")
        self._pin = src.number
        self._zero = call(_calls.COUNTER_READ, self._pin)

    def value(self) -> int:
        return call(_calls.COUNTER_READ, self._pin) - self._zero


class I2C:
    def __init__(
        self, bus: int, *, scl: Pin, sda: Pin, freq: int = 400_000, timeout: int = 50_000
    ) -> None:
        if bus not in (0, 1):
            raise ValueError(f"I2C({bus}) doesn't exist")
        self._bus = call(_calls.I2C_OPEN, scl.number, sda.number, timeout)

    def readfrom_mem_into(self, address: int, register: int, into: "Any") -> None:
        call(_calls.I2C_READ, self._bus, address, register, into)

    def writeto_mem(self, address: int, register: int, data: "Any") -> None:
        call(_calls.I2C_WRITE, self._bus, address, register, data)


class UART:
    def __init__(
        self, port: int, *, baudrate: int, parity: "int | None", stop: int, tx: int, rx: int
    ) -> None:
        pins = bytes((Pin(tx).number, Pin(rx).number))
        call(_calls.UART_OPEN, baudrate, -1 if parity is None else parity, stop, pins)

    def any(self) -> int:
        return call(_calls.UART_ANY)

    def readinto(self, into: "Any") -> "int | None":
        return call(_calls.UART_READ, 0, 0, 0, into) or None

    def write(self, data: "Any") -> int:
        return call(_calls.UART_WRITE, 0, 0, 0, data)


class WDT:
    def __init__(self, *, timeout: int = 5000) -> None:
        call(_calls.WATCHDOG_START, timeout)

    def feed(self) -> None:
        call(_calls.WATCHDOG_FEED)
        if state[_calls.RADIO_EVENTS]:  # they may come at any time, and here is once a tick
            bluetooth.deliver_events()
