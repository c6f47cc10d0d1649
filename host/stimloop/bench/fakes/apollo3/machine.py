"""`machine` on an Apollo3. Follows MicroPython 1.26.1's ports/zephyr, and Zephyr's Ambiq drivers.

It has no ADC, Counter, RTC, freq or unique_id.
"""

import _calls
from _bench import call, state

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The devices of firmware/apollo3/apollo3_evb.overlay, by their labels, with their pins.
_BANKS = {"gpio0_31": 0, "gpio32_63": 32}
_BUSES = {"i2c3": (42, 43)}
_UARTS = {"uart1": (12, 13)}

_EIO, _ENOTSUP = 5, 134
_TOP_BAUD = 24_000_000 // 16
_WATCHDOG_HZ = 16


def _device(devices: "dict[str, Any]", name: str) -> "Any":
    if name not in devices:
        raise ValueError(f"device {name} not found")
    return devices[name]


def reset() -> None:
    call(_calls.RESET)


def reset_cause() -> int:
    return 42


class Pin:
    IN = 1 << 16
    OUT = 3 << 16
    PULL_UP = 1 << 4

    def __init__(self, place: "Any", mode: int, pull: int = 0, *, value: int = -1) -> None:
        if type(place) is not tuple or not 0 <= place[1] < 32:
            raise ValueError("a pin is a bank and a number")
        self._number = _device(_BANKS, place[0]) + place[1]
        if mode == Pin.IN:
            call(_calls.PIN_MODE, self._number, int(pull == Pin.PULL_UP))
        if value >= 0:
            self.value(value)

    def value(self, level: int = -1) -> "int | None":
        if level < 0:
            return state[_calls.PIN_LEVELS + self._number]
        call(_calls.PIN_WRITE, self._number, level)
        return None


class I2C:
    """Every failure is EIO."""

    def __init__(self, name: str, **choices: object) -> None:
        scl_pin, sda_pin = _device(_BUSES, name)
        if choices:
            raise NotImplementedError("scl, sda, freq and timeout cannot be chosen")
        self._bus = call(_calls.I2C_OPEN, scl_pin, sda_pin)

    def readfrom_mem_into(self, address: int, register: int, into: "Any") -> None:
        self._transfer(_calls.I2C_READ, address, register, into)

    def writeto_mem(self, address: int, register: int, data: "Any") -> None:
        self._transfer(_calls.I2C_WRITE, address, register, data)

    def _transfer(self, operation: int, address: int, register: int, buffer: "Any") -> None:
        try:
            call(operation, self._bus, address, register, buffer)
        except OSError:
            raise OSError(_EIO)


class UART:
    def __init__(
        self, name: str, baudrate: int, bits: int, parity: "int | None", stop: int, *, rxbuf: int
    ) -> None:
        pins = bytes(_device(_UARTS, name))
        if stop == 2 or baudrate > _TOP_BAUD:  # the port takes 2 for Zephyr's code of 1.5 bits
            raise OSError(_ENOTSUP)
        call(_calls.UART_OPEN, baudrate, -1 if parity is None else parity, stop, pins)

    def any(self) -> int:
        return call(_calls.UART_ANY)

    def readinto(self, into: "Any", most: int = -1) -> int:
        count = call(_calls.UART_READ, 0, 0, 0, into)
        if count < (len(into) if most < 0 else most):
            call(_calls.SLEEP, 1000)
        return count

    def write(self, data: "Any") -> int:
        while call(_calls.UART_SENDING):
            call(_calls.SLEEP, 1000)
        return call(_calls.UART_WRITE, 0, 0, 0, data)


class WDT:
    def __init__(self, *, timeout: int = 5000) -> None:
        counts = min((timeout * _WATCHDOG_HZ + 999) // 1000, 255)
        call(_calls.WATCHDOG_START, counts * 1000 // _WATCHDOG_HZ)

    def feed(self) -> None:
        call(_calls.WATCHDOG_FEED)
