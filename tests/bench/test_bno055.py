"""The virtual BNO055, as Adafruit's unmodified driver and the data sheet know it."""

import random

import adafruit_bno055
import pytest

from stimloop.bench import bno055
from stimloop.bench.peripherals import NoAnswerError
from stimloop.modes.cycling.segment import SegmentMotion


def chip_at(angle_deg):
    motion = SegmentMotion(angle_deg, [1, 0, 0], [0, 0, 1], heading_deg=0, body_step_us=1000)
    return bno055.Bno055(motion, random.Random(1))


class Bus:
    """CircuitPython's busio.I2C, on a clock that the driver's sleeps advance."""

    def __init__(self, chip):
        self.chip, self.now_us = chip, bno055.POWER_ON_US

    def sleep(self, seconds):
        self.now_us += round(1e6 * seconds)

    def try_lock(self):
        return True

    def unlock(self):
        pass

    def writeto(self, address, buffer, *, start=0, end=None):
        data = bytes(buffer[start:end])
        try:
            self.chip.write(data[0] if data else 0, data[1:], self.now_us)
        except NoAnswerError as error:
            raise OSError from error

    def writeto_then_readfrom(
        self, address, out, into, *, out_start=0, out_end=None, in_start=0, in_end=None
    ):
        count = len(into[in_start:in_end])
        into[in_start:in_end] = self.chip.read(out[out_start], count, self.now_us)


def test_adafruits_driver_reads_it(monkeypatch):
    bus = Bus(chip_at(lambda time_us: 60 + 50 * (time_us - 5_000_000) / 1e6))
    monkeypatch.setattr(adafruit_bno055, "time", bus)
    sensor = adafruit_bno055.BNO055_I2C(bus)
    bus.now_us = 5_010_000
    assert sensor.mode == adafruit_bno055.NDOF_MODE
    assert sensor.quaternion == pytest.approx((0.866, 0, 0.5, 0), abs=0.005)
    assert sensor.gyro == pytest.approx((0, 0.873, 0), abs=0.03)
    assert sensor.acceleration == pytest.approx((-8.49, 0, 4.90), abs=0.08)


def test_it_keeps_the_data_sheets_times_and_modes():
    chip = chip_at(lambda _: 0)
    with pytest.raises(NoAnswerError):
        chip.read(0, 1, 399_000)
    assert chip.read(bno055.QUATERNION, 8, 400_000) == bytes(8)
    chip.write(bno055.MODE, b"\x08", 400_000)
    assert chip.read(bno055.STATUS, 1, 406_000) == b"\x00"
    assert chip.read(bno055.STATUS, 1, 407_000) == b"\x05"
    chip.write(bno055.UNITS, b"\x01", 410_000)  # only CONFIG takes settings
    assert chip.read(bno055.UNITS, 1, 410_000) == b"\x80"
    with pytest.raises(NoAnswerError):
        chip.write(bno055.TRIGGER, b"\x20", 500_000)
    with pytest.raises(NoAnswerError):
        chip.read(0, 1, 1_149_000)
    assert chip.read(bno055.MODE, 1, 1_150_000) == b"\x00"
