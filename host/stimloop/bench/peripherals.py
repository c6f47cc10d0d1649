"""The virtual board's buses and flash. Each transfer is charged to the timeline."""

import errno
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

from stimloop.bench.stimulators import VirtualStimulator
from stimloop.bench.timeline import Timeline

_RTOS_TICK_US = 10_000


class NoAnswerError(Exception):
    """An I2C device did not acknowledge."""


class I2cDevice(Protocol):
    byte_us: int  # with its clock stretching

    def read(self, register: int, count: int, time_us: int) -> bytes: ...
    def write(self, register: int, data: bytes, time_us: int) -> None: ...


class I2cDriver(NamedTuple):
    probe_us: int  # spent on asking for the address, before each transfer
    # How long it waits for a transfer, by the `timeout` it was given, the time, and the byte count.
    patience_us: Callable[[int, int, int], int]


def _until_rtos_tick_us(timeout_us: int, now_us: int, _count: int) -> int:
    """The timeout is cut to whole ticks of FreeRTOS, of which the first has partly gone."""
    return max(timeout_us // _RTOS_TICK_US * _RTOS_TICK_US - now_us % _RTOS_TICK_US, 0)


# After MicroPython's ports/esp32/machine_i2c.c, the ESP-IDF's i2c_master.c and Zephyr's i2c_ambiq.c
ESP32_I2C = I2cDriver(100, _until_rtos_tick_us)
ESP32_I2C_BEFORE_1_29 = I2cDriver(0, lambda _timeout, _now, count: 100_000 * (1 + count))
APOLLO3_I2C = I2cDriver(0, lambda *_: 500_000)


class I2cBus:
    UNANSWERED_US = 50

    def __init__(self, timeline: Timeline) -> None:
        self.devices: dict[int, I2cDevice] = {}
        self.driver = ESP32_I2C
        self.timeout_us = 0
        self.stuck = False  # SDA is held low
        self._timeline = timeline

    def transfer(self, address: int, register: int, data: memoryview, *, reading: bool) -> int:
        """Return 0, or the negative errno that MicroPython raises."""
        timeline, device = self._timeline, self.devices.get(address)
        timeline.spend(self.driver.probe_us)
        patience_us = self.driver.patience_us(self.timeout_us, timeline.now_us, 1 + len(data))
        # The address and the register come first.
        duration_us = (2 + len(data)) * device.byte_us if device else self.UNANSWERED_US
        if self.stuck or duration_us > patience_us:
            timeline.spend(patience_us)
            return -errno.ENODEV if self.driver.probe_us and self.stuck else -errno.ETIMEDOUT
        try:
            if device is None:
                raise NoAnswerError
            if reading:
                data[:] = device.read(register, len(data), timeline.now_us)
            else:
                device.write(register, bytes(data), timeline.now_us)
        except NoAnswerError:
            timeline.spend(self.UNANSWERED_US)
            return -errno.ENODEV
        timeline.spend(duration_us)
        return 0


class SerialLine:
    """The UART and the cable to the stimulator. With the wrong pins or settings, nothing passes."""

    BUFFER_BYTES = 256

    def __init__(
        self, timeline: Timeline, stimulator: VirtualStimulator, pins: tuple[int, int]
    ) -> None:
        self.sending_cut = False
        self.receiving_cut = False
        self.stalled = False  # commands are dropped, and replies kept back
        self.noise: Callable[[bytes], bytes] = bytes  # what becomes of a transfer
        self._timeline = timeline
        self.stimulator = stimulator
        self._pins = pins
        self._matched = False
        self._byte_us = 0.0
        self._free_us = 0
        self._received = bytearray()

    def open(self, pins: tuple[int, ...], baud: int, parity: str | None, stop_bits: int) -> None:
        self._matched = pins == self._pins and (baud, parity, stop_bits) == self.stimulator.line
        self._byte_us = 1e6 * (9 + (parity is not None) + stop_bits) / baud
        self.waiting()
        self._received.clear()

    def write(self, data: bytes) -> None:
        start_us = max(self._free_us, self._timeline.now_us)
        self._free_us = start_us + round(len(data) * self._byte_us)
        self._timeline.at(self._free_us, partial(self._arrive, data))

    def is_sending(self) -> bool:
        return self._timeline.now_us < self._free_us

    def waiting(self) -> int:
        outbox = self.stimulator.outbox
        self.stimulator.advance(self._timeline.now_us)
        if outbox and not self.stalled:
            if self._matched and not self.receiving_cut:
                self._received += self.noise(bytes(outbox))
                del self._received[self.BUFFER_BYTES :]
            outbox.clear()
        return len(self._received)

    def read(self, into: memoryview) -> int:
        count = min(self.waiting(), len(into))
        into[:count] = self._received[:count]
        del self._received[:count]
        return count

    def _arrive(self, data: bytes) -> None:
        if self._matched and not (self.sending_cut or self.stalled):
            self.stimulator.receive(self.noise(data), self._timeline.now_us)


class Flash:
    """NOR flash: writing can only clear bits, and only erasing a whole block sets them."""

    BLOCK_BYTES = 4096
    ERASE_US = 45_000
    WRITE_US_PER_BYTE = 3
    READ_US = 50

    def __init__(self, timeline: Timeline, size_bytes: int) -> None:
        self.content = bytearray(b"\xff") * size_bytes
        self._timeline = timeline

    def read(self, offset: int, into: memoryview) -> int:
        if offset + len(into) > len(self.content):
            return -errno.EINVAL
        into[:] = self.content[offset : offset + len(into)]
        self._timeline.spend(self.READ_US)
        return 0

    def write(self, offset: int, data: memoryview) -> int:
        end = offset + len(data)
        if end > len(self.content):
            return -errno.EINVAL
        merged = int.from_bytes(self.content[offset:end]) & int.from_bytes(data)
        self.content[offset:end] = merged.to_bytes(len(data))
        self._timeline.spend(len(data) * self.WRITE_US_PER_BYTE)
        return 0

    def erase(self, offset: int) -> int:
        if offset + self.BLOCK_BYTES > len(self.content):
            return -errno.EINVAL
        self.content[offset : offset + self.BLOCK_BYTES] = b"\xff" * self.BLOCK_BYTES
        self._timeline.spend(self.ERASE_US)
        return 0

    def written(self, page_bytes: int) -> bytes:
        """Return the pages up to the last one that is not blank."""
        used = len(self.content.rstrip(b"\xff"))
        return bytes(self.content[: used + -used % page_bytes])
