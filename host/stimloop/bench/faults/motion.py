"""What can go wrong with the motion sensors. One sensor's fault strikes the first."""

import itertools
from collections.abc import Callable, Iterator

from stimloop.bench.bench import Bench
from stimloop.bench.bno055 import GYROSCOPE, QUATERNION, Bno055
from stimloop.bench.faults.catalogue import Need, fault
from stimloop.bench.peripherals import I2cBus, I2cDevice, NoAnswerError

SENSOR = Need("a run with a motion sensor", lambda bench: bool(bench.sensors))

Damage = Callable[[bytes], bytes]


class _BadCable:
    """Stands between a bus and a sensor, and spoils some of the readings of its rotation."""

    def __init__(self, sensor: I2cDevice, damage: Damage, strikes: Iterator[bool]) -> None:
        self.byte_us = sensor.byte_us
        self._sensor, self._damage, self._strikes = sensor, damage, strikes

    def read(self, register: int, count: int, time_us: int) -> bytes:
        data = self._sensor.read(register, count, time_us)
        if register in (GYROSCOPE, QUATERNION) and next(self._strikes, False):
            return self._damage(data)
        return data

    def write(self, register: int, data: bytes, time_us: int) -> None:
        self._sensor.write(register, data, time_us)


def first_sensor(bench: Bench) -> Bno055:
    return next(iter(bench.sensors.values()))


def _socket(bench: Bench, name: str) -> tuple[I2cBus, int]:
    wiring, pins = bench.profile["sensors"][name], bench.profile["board"]
    bus = bench.board.i2c_bus(*(pins[f"i2c{wiring['bus']}_{x}_pin"] for x in ("scl", "sda")))
    return bus, wiring["address"]


def spoil(bench: Bench, damage: Damage, strikes: Iterator[bool]) -> None:
    bus, address = _socket(bench, next(iter(bench.sensors)))
    bus.devices[address] = _BadCable(bus.devices[address], damage, strikes)


def _flip_high_bit(data: bytes) -> bytes:
    return bytes([data[0], data[1] ^ 0x80]) + data[2:]


def _refuse(data: bytes) -> bytes:
    raise NoAnswerError


@fault(1, SENSOR)
def imu_frozen(bench: Bench) -> None:
    """A sensor repeats its last reading until it is restarted."""
    first_sensor(bench).frozen = True


@fault(1, SENSOR)
def imu_reset(bench: Bench) -> None:
    """A sensor falls back to its configuration mode, and reads zeros."""
    first_sensor(bench).reset(bench.timeline.now_us, duration_us=0)


@fault(2, SENSOR)
def imu_spike(bench: Bench) -> None:
    """A high bit is flipped in one reading."""
    spoil(bench, _flip_high_bit, iter([True]))


@fault(2, SENSOR)
def imu_garbled(bench: Bench) -> None:
    """A high bit is flipped in every reading."""
    spoil(bench, _flip_high_bit, itertools.repeat(True))


@fault(3, SENSOR)
def imu_nack(bench: Bench) -> None:
    """One reading is not acknowledged."""
    spoil(bench, _refuse, iter([True]))


@fault(3, SENSOR)
def imu_lost(bench: Bench) -> None:
    """A sensor stops answering."""
    first_sensor(bench).connected = False


@fault(3, SENSOR)
def i2c_stuck(bench: Bench) -> None:
    """A sensor holds its bus low, so that every transfer times out."""
    _socket(bench, next(iter(bench.sensors)))[0].stuck = True
