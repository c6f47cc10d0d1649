"""A register-level BNO055, with the start-up times, modes and quirks of its data sheet."""

import random
import struct
from collections.abc import Sequence
from typing import Protocol

from stimloop.bench.peripherals import NoAnswerError


class Motion(Protocol):
    """How a sensor moves, in its own axes, by the bench's clock."""

    def quaternion(self, time_us: int) -> Sequence[float]:
        """Return w, x, y, z, from the sensor's axes to the world's, whose z is up."""

    def rate_dps(self, time_us: int) -> Sequence[float]: ...
    def acceleration_g(self, time_us: int) -> Sequence[float]: ...


POWER_ON_US = 400_000
RESET_US = 650_000
LEAVE_CONFIG_US = 7_000
ENTER_CONFIG_US = 19_000
SAMPLE_US = 10_000
CLOCK_TOLERANCE = 0.015

ANGLE_NOISE_Q14 = 4.0  # about 0.03° rms; the data sheet gives no figure
RATE_NOISE_DPS = 0.1
RATE_OFFSET_DPS = 1.0
RATE_RANGE_DPS = 2000.0
ACCELERATION_NOISE_G = 0.0012
ACCELERATION_RANGE_G = 4.0

ACCELERATION, GYROSCOPE, QUATERNION, OUTPUTS_END = 0x08, 0x14, 0x20, 0x35
PAGE, STATUS, ERROR, UNITS, MODE, POWER, TRIGGER = 0x07, 0x39, 0x3A, 0x3B, 0x3D, 0x3E, 0x3F
CONFIG, FIRST_FUSION_MODE, LAST_MODE = 0, 8, 12
_SETTINGS = ({UNITS, POWER, 0x40, 0x41, 0x42, *range(0x43, 0x6B)}, set(range(0x08, 0x20)))
_WITH_ACCELEROMETER = {1, 4, 5, 7, 8, 9, 10, 11, 12}
_WITH_GYROSCOPE = {3, 5, 6, 7, 8, 11, 12}
_REGISTER_COUNT = 0x80
_BAD_WRITE = 6


class Bno055:
    byte_us = 200  # one user's measurement of its clock stretching, which makes 2 ms a quaternion

    def __init__(self, motion: Motion, rng: random.Random) -> None:
        self.motion = motion
        self.connected = True
        self.frozen = False  # until the next reset
        self._rng = rng
        self._period_us = SAMPLE_US * (1 + rng.uniform(-CLOCK_TOLERANCE, CLOCK_TOLERANCE))
        self._rate_offset_dps = [rng.uniform(-RATE_OFFSET_DPS, RATE_OFFSET_DPS) for _ in "xyz"]
        self._unique_id = rng.randbytes(16)
        self._outputs = (
            (ACCELERATION, ACCELERATION + 6, self._acceleration),
            (GYROSCOPE, GYROSCOPE + 6, self._rate),
            (QUATERNION, QUATERNION + 8, self._quaternion),
        )
        self.reset(0, POWER_ON_US)

    def reset(self, time_us: int, duration_us: int = RESET_US) -> None:
        """Restart, in CONFIG mode and with every setting lost. Nothing is answered meanwhile."""
        first, second = self._pages = bytearray(_REGISTER_COUNT), bytearray(_REGISTER_COUNT)
        first[:7] = b"\xa0\xfb\x32\x0f\x11\x03\x15"
        first[0x36], first[UNITS], first[0x41] = 0x0F, 0x80, 0x24
        second[PAGE:0x0B] = b"\x01\x0d\x6d\x38"
        second[0x50:0x60] = self._unique_id
        self._page = 0
        self._mode = CONFIG
        self._awake_us = self._settled_us = time_us + duration_us
        self._sampled: dict[int, int] = {}  # for each output, the sample that its registers hold
        self.frozen = False

    def read(self, register: int, count: int, time_us: int) -> bytes:
        self._acknowledge(time_us)
        registers, end = self._pages[self._page], register + count
        if self._page == 0:
            running = self._mode != CONFIG and time_us >= self._settled_us
            registers[STATUS] = (5 if self._mode >= FIRST_FUSION_MODE else 6) if running else 0
            if running and not self.frozen:
                self._refresh(register, end, time_us)
        return bytes(registers[register:end]).ljust(count, b"\0")

    def write(self, register: int, data: bytes, time_us: int) -> None:
        self._acknowledge(time_us)
        for address, value in enumerate(data, register):
            if address == PAGE:
                self._page = value & 1
            elif (self._page, address) == (0, TRIGGER):
                if value & 0x20:
                    self.reset(time_us)
                    raise NoAnswerError  # it restarts before it acknowledges
            elif (self._page, address) == (0, MODE):
                self._change_mode(value & 0x0F, time_us)
            elif address not in _SETTINGS[self._page]:
                self._pages[0][ERROR] = _BAD_WRITE
            elif self._mode == CONFIG and time_us >= self._settled_us:
                self._pages[self._page][address] = value

    def _acknowledge(self, time_us: int) -> None:
        if not self.connected or time_us < self._awake_us:
            raise NoAnswerError

    def _change_mode(self, mode: int, time_us: int) -> None:
        """A change is ignored unless it starts or ends in CONFIG, after the last has settled."""
        if time_us < self._settled_us or mode > LAST_MODE or (mode == CONFIG) == (not self._mode):
            return
        self._mode = self._pages[0][MODE] = mode
        self._settled_us = time_us + (LEAVE_CONFIG_US if mode else ENTER_CONFIG_US)
        self._pages[0][ACCELERATION:OUTPUTS_END] = bytes(OUTPUTS_END - ACCELERATION)
        self._sampled.clear()

    def _refresh(self, start: int, end: int, time_us: int) -> None:
        """Bring the outputs that are being read up to the chip's latest sample."""
        sample = int((time_us - self._settled_us) / self._period_us)
        for first, last, measure in self._outputs:
            if first < end and start < last and self._sampled.get(first) != sample:
                self._sampled[first] = sample
                words = measure(self._settled_us + round(sample * self._period_us))
                struct.pack_into(f"<{len(words)}h", self._pages[0], first, *words)

    def _quaternion(self, time_us: int) -> list[int]:
        if self._mode < FIRST_FUSION_MODE:
            return [0, 0, 0, 0]
        noise = self._rng.gauss
        parts = self.motion.quaternion(time_us)
        noisy = [16384 * part + noise(0, ANGLE_NOISE_Q14) for part in parts]
        scale = 16384 / sum(part * part for part in noisy) ** 0.5
        return [round(scale * part) for part in noisy]

    def _rate(self, time_us: int) -> list[int]:
        if self._mode not in _WITH_GYROSCOPE:
            return [0, 0, 0]
        per_dps = 900 / 57.29578 if self._pages[0][UNITS] & 2 else 16
        pairs = zip(self.motion.rate_dps(time_us), self._rate_offset_dps, strict=True)
        rates = [rate + offset for rate, offset in pairs]
        return self._digitise(rates, RATE_NOISE_DPS, RATE_RANGE_DPS, per_dps)

    def _acceleration(self, time_us: int) -> list[int]:
        if self._mode not in _WITH_ACCELEROMETER:
            return [0, 0, 0]
        per_g = 1000 if self._pages[0][UNITS] & 1 else 980.665
        values = self.motion.acceleration_g(time_us)
        return self._digitise(values, ACCELERATION_NOISE_G, ACCELERATION_RANGE_G, per_g)

    def _digitise(
        self, values: Sequence[float], noise: float, limit: float, scale: float
    ) -> list[int]:
        noisy = (self._rng.gauss(value, noise) for value in values)
        return [round(scale * min(max(value, -limit), limit)) for value in noisy]
