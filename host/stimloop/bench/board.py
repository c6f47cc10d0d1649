"""The virtual board: it answers the fakes' calls and charges each its time."""

import random
from array import array
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from stimloop.bench.console import Console
from stimloop.bench.fakes import _calls as calls
from stimloop.bench.peripherals import APOLLO3_I2C, ESP32_I2C, Flash, I2cBus, SerialLine
from stimloop.bench.radio import Radio
from stimloop.bench.timeline import Timeline

# A call's three integers and its buffer, as bytes; the answer, with None for 0.
Handler = Callable[[int, int, int, Any], int | None]

STEP_MS = 4.0  # of computing, charged where a step completes: the budget's mean on a slow day
COLLECTION_US = 50_000  # the top of the estimate, for firmware that was loaded from files
BOOT_US = 400_000

_PARITIES = {-1: None, 0: "even", 1: "odd"}
_SPARE_FLASH_BYTES = 8192
_TICKS_MASK = calls.TICKS_PERIOD - 1


class PowerLost(BaseException):
    """Unwinds the firmware after a reset. Every call raises it, so no clean-up has any effect."""


def _flash_handlers(flash: Flash) -> dict[int, Handler]:
    return {
        calls.FLASH_SIZE: lambda *_: len(flash.content),
        calls.FLASH_READ: lambda offset, _b, _c, into: flash.read(offset, into),
        calls.FLASH_WRITE: lambda offset, _b, _c, data: flash.write(offset, data),
        calls.FLASH_ERASE: lambda offset, *_: flash.erase(offset),
    }


class Board:
    def __init__(
        self, timeline: Timeline, line: SerialLine, flash: Flash, wrap_us: int, chip: str = "esp32"
    ) -> None:
        """Both tick counters wrap at `wrap_us` from power-on."""
        self.chip = chip
        self.timeline = timeline
        self.line = line
        self.flash = flash
        self.state = array("i", [0] * (calls.PIN_LEVELS + calls.PIN_COUNT))
        self.outputs: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)  # (µs, level)
        self.edge_sources: dict[int, Callable[[], int]] = {}  # by pin; each gives its total
        self.voltages_uv: dict[int, int] = {}  # by pin
        self.radio = Radio(timeline, self.state)
        self.console = Console(timeline, self.state, lambda: self.fail_next_call(calls.INTERRUPT))
        self.i2c_driver = ESP32_I2C
        if chip == "apollo3":
            self.i2c_driver, self.console.fifo_bytes = APOLLO3_I2C, 32
        self.running = False
        self._rtc_memory = b""
        self.reset_cause = calls.PWRON_RESET
        self._entropy = random.Random(0)
        self.resets_us: list[int] = []
        self.collections_us: list[int] = []
        self.wrap_us = wrap_us
        self.step_ms = STEP_MS
        self._buses: dict[tuple[int, int], I2cBus] = {}
        self._driven: dict[int, int] = {}
        self._pulled_up: set[int] = set()
        self._watchdog_us = 0
        self._fed_us = 0
        self._stall_us = 0
        self._failure = 0
        spare = _flash_handlers(Flash(timeline, _SPARE_FLASH_BYTES))
        self.handlers: dict[int, Handler] = {
            calls.SLEEP: lambda us, *_: timeline.spend(us + 1),
            calls.PIN_MODE: self._set_pull,
            calls.PIN_WRITE: self._write_pin,
            calls.COUNTER_READ: lambda pin, *_: self.edge_sources.get(pin, int)(),
            calls.ADC_READ: lambda pin, *_: self.voltages_uv.get(pin, 0),
            calls.I2C_OPEN: self._open_i2c,
            calls.I2C_READ: lambda bus, *rest: self._bus(bus).transfer(*rest, reading=True),
            calls.I2C_WRITE: lambda bus, *rest: self._bus(bus).transfer(*rest, reading=False),
            calls.UART_OPEN: self._open_uart,
            calls.UART_ANY: lambda *_: line.waiting(),
            calls.UART_READ: lambda _a, _b, _c, into: line.read(into),
            calls.UART_WRITE: self._write_uart,
            calls.WATCHDOG_START: self._start_watchdog,
            calls.WATCHDOG_FEED: self._feed_watchdog,
            calls.RESET_CAUSE: lambda *_: self.reset_cause,
            **_flash_handlers(flash),
            calls.SPARE_FLASH: lambda offset, call, c, data: spare[call](offset, 0, c, data),
            calls.SPARE_FLASH_READ: spare[calls.FLASH_READ],
            calls.RESET: lambda *_: self.reset(calls.HARD_RESET),
            calls.COLLECT: self._collect,
            calls.RANDOM: self._draw,
            calls.CHIP: lambda *_: calls.CHIPS.index(chip),
            calls.RTC_READ: self._read_rtc,
            calls.RTC_WRITE: self._write_rtc,
            calls.UART_SENDING: lambda *_: int(line.is_sending()),
            **self.radio.handlers,
            **self.console.handlers,
        }

    def call(self, operation: int, a: int = 0, b: int = 0, c: int = 0, buffer: Any = None) -> int:
        """Carry out one of the firmware's calls. A negative answer is a failure."""
        if not self.running:
            raise PowerLost
        view = None if buffer is None else memoryview(buffer).cast("B")
        answer = self.handlers[operation](a, b, c, view) or 0
        while self._stall_us > 0 and self.running:
            slice_us = min(self._stall_us, 1000)
            self._stall_us -= slice_us
            self.timeline.spend(slice_us)
        if self._failure:
            answer, self._failure = self._failure, 0
        if not self.running:
            raise PowerLost
        since_wrap_us = self.timeline.now_us - self.wrap_us
        self.state[calls.TICKS_US] = since_wrap_us & _TICKS_MASK
        self.state[calls.TICKS_MS] = since_wrap_us // 1000 & _TICKS_MASK
        return answer

    def tap(self, operation: int, listener: Callable[[int, Any], object]) -> None:
        """Show a listener the answer and the buffer of each such call that succeeds."""
        handler = self.handlers[operation]

        def tapped(a: int, b: int, c: int, buffer: Any) -> int:
            answer = handler(a, b, c, buffer) or 0
            if answer >= 0:
                listener(answer, buffer)
            return answer

        self.handlers[operation] = tapped

    def time_us_of(self, ticks_ms: int) -> int:
        """Return when the firmware read this from its millisecond counter."""
        half = calls.TICKS_PERIOD // 2
        return self.wrap_us + 1000 * (((ticks_ms + half) & _TICKS_MASK) - half)

    # What the outside can do to the board.

    def i2c_bus(self, scl_pin: int, sda_pin: int) -> I2cBus:
        return self._buses.setdefault((scl_pin, sda_pin), I2cBus(self.timeline))

    def drive(self, pin: int, level: int | None) -> None:
        """Drive an input, or let it go with None."""
        if level is None:
            self._driven.pop(pin, None)
        else:
            self._driven[pin] = level
        self._settle(pin)

    def boot(self) -> None:
        self.timeline.spend(BOOT_US)
        self._stall_us = self._failure = 0
        self.state[calls.HEAP_LOCKED] = 0
        self.running = True

    def reset(self, cause: int) -> None:
        """PWRON_RESET is a loss of power or a pull on EN, and HARD_RESET is also a panic."""
        if cause == calls.PWRON_RESET:
            self._rtc_memory = b""
        self.running = False
        self.reset_cause = cause
        self.resets_us.append(self.timeline.now_us)
        self._watchdog_us = 0
        self.radio.power_off()
        self.console.clear()
        for pin in self.outputs:
            self._write_pin(pin, 0)

    def brown_out(self) -> None:
        """MicroPython reports this as a power-on, but the RTC's memory has lasted."""
        kept = self._rtc_memory
        self.reset(calls.PWRON_RESET)
        self._rtc_memory = kept

    def stall(self, duration_us: int) -> None:
        """Stop the firmware for a while, as a collection or an endless loop would."""
        self._stall_us = max(self._stall_us, duration_us)

    def fail_next_call(self, answer: int) -> None:
        self._failure = answer

    # Handlers.

    def _settle(self, pin: int) -> None:
        self.state[calls.PIN_LEVELS + pin] = self._driven.get(pin, pin in self._pulled_up)

    def _set_pull(self, pin: int, pulled_up: int, *_: object) -> None:
        (self._pulled_up.add if pulled_up else self._pulled_up.discard)(pin)
        self._settle(pin)

    def _write_pin(self, pin: int, level: int, *_: object) -> None:
        changes = self.outputs[pin]
        if level != (changes[-1][1] if changes else 0):
            changes.append((self.timeline.now_us, level))

    def _draw(self, _a: int, _b: int, _c: int, into: memoryview) -> None:
        into[:] = self._entropy.randbytes(len(into))

    def _read_rtc(self, _a: int, _b: int, _c: int, into: memoryview) -> int:
        into[: len(self._rtc_memory)] = self._rtc_memory
        return len(self._rtc_memory)

    def _write_rtc(self, _a: int, _b: int, _c: int, data: memoryview) -> None:
        self._rtc_memory = bytes(data)

    def _collect(self, *_: object) -> None:
        self.collections_us.append(self.timeline.now_us)
        self.timeline.spend(COLLECTION_US)

    def _open_i2c(self, scl_pin: int, sda_pin: int, timeout_us: int, _: object) -> int:
        bus = self.i2c_bus(scl_pin, sda_pin)
        bus.driver, bus.timeout_us = self.i2c_driver, timeout_us
        return scl_pin * calls.PIN_COUNT + sda_pin

    def _bus(self, handle: int) -> I2cBus:
        return self._buses[divmod(handle, calls.PIN_COUNT)]

    def _open_uart(self, baud: int, parity: int, stop_bits: int, pins: memoryview) -> None:
        self.line.open(tuple(pins), baud, _PARITIES[parity], stop_bits)

    def _write_uart(self, _a: int, _b: int, _c: int, data: memoryview) -> int:
        self.line.write(bytes(data))
        return len(data)

    def _start_watchdog(self, timeout_ms: int, *_: object) -> None:
        self._watchdog_us = 1000 * timeout_ms
        self._fed_us = self.timeline.now_us
        self._check_watchdog()

    def _feed_watchdog(self, *_: object) -> None:
        self.timeline.spend(round(1000 * self.step_ms))
        self._fed_us = self.timeline.now_us

    def _check_watchdog(self) -> None:
        if not self._watchdog_us:
            return
        if self.timeline.now_us >= self._fed_us + self._watchdog_us:
            self.reset(calls.WDT_RESET)
        else:
            self.timeline.at(self._fed_us + self._watchdog_us, self._check_watchdog)
