"""What can go wrong with the motion sensors. One sensor's fault strikes the first."""

import itertools
import struct
from collections.abc import Callable, Iterator

from stimloop.bench.bench import Bench
from stimloop.bench.bno055 import GYROSCOPE, QUATERNION, Bno055
from stimloop.bench.faults.catalogue import Need, fault
from stimloop.bench.peripherals import I2cBus, I2cDevice, NoAnswerError
from stimloop.bench.segment import SegmentMotion

SENSOR = Need("a run with a motion sensor", lambda bench: bool(bench.sensors))
CYCLING = Need("cycling", lambda bench: bench.profile["mode"] == "cycling")
BOTH_LEGS = Need(
    "cycling with both legs", lambda bench: {"thigh_left", "thigh_right"} <= bench.sensors.keys()
)

JUMP_DEG = 40
SHRUNK_SHARE = 0.9
SLIP_DEG = 30
SLIP_US = 5_000_000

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


def _sensor(bench: Bench) -> Bno055:
    return next(iter(bench.sensors.values()))


def _socket(bench: Bench, name: str) -> tuple[I2cBus, int]:
    wiring, pins = bench.profile["sensors"][name], bench.profile["board"]
    bus = bench.board.i2c_bus(*(pins[f"i2c{wiring['bus']}_{x}_pin"] for x in ("scl", "sda")))
    return bus, wiring["address"]


def _spoil(bench: Bench, damage: Damage, strikes: Iterator[bool]) -> None:
    bus, address = _socket(bench, next(iter(bench.sensors)))
    bus.devices[address] = _BadCable(bus.devices[address], damage, strikes)


def _flip_high_bit(data: bytes) -> bytes:
    return bytes([data[0], data[1] ^ 0x80]) + data[2:]


def _shrink(data: bytes) -> bytes:
    words = struct.iter_unpack("<h", data)
    return b"".join(struct.pack("<h", round(SHRUNK_SHARE * word)) for (word,) in words)


def _refuse(data: bytes) -> bytes:
    raise NoAnswerError


def _turn_mount(bench: Bench, turn_deg: Callable[[float], float]) -> None:
    """Add an angle, which depends on the µs since now, to the one that the sensor is at."""
    motion, now_us = _sensor(bench).motion, bench.timeline.now_us
    assert isinstance(motion, SegmentMotion)
    true_deg = motion.angle_deg
    motion.angle_deg = lambda time_us: true_deg(time_us) + turn_deg(time_us - now_us)


@fault(1, SENSOR)
def imu_frozen(bench: Bench) -> None:
    """A sensor repeats its last reading until it is restarted."""
    _sensor(bench).frozen = True


@fault(1, SENSOR)
def imu_reset(bench: Bench) -> None:
    """A sensor falls back to its configuration mode, and reads zeros."""
    _sensor(bench).reset(bench.timeline.now_us, duration_us=0)


@fault(2, SENSOR)
def imu_spike(bench: Bench) -> None:
    """A high bit is flipped in one reading."""
    _spoil(bench, _flip_high_bit, iter([True]))


@fault(2, SENSOR)
def imu_garbled(bench: Bench) -> None:
    """A high bit is flipped in every reading."""
    _spoil(bench, _flip_high_bit, itertools.repeat(True))


@fault(2, CYCLING)
def imu_shrunk(bench: Bench) -> None:
    """Every reading is a tenth too small, so that no quaternion is a rotation."""
    _spoil(bench, _shrink, itertools.repeat(True))


@fault(2, CYCLING)
def imu_jump(bench: Bench) -> None:
    """A sensor's fused angle jumps by 40°, and stays there."""
    _turn_mount(bench, lambda _: JUMP_DEG)  # in the past too, so that its gyroscope sees nothing


@fault(3, SENSOR)
def imu_nack(bench: Bench) -> None:
    """One reading is not acknowledged."""
    _spoil(bench, _refuse, iter([True]))


@fault(3, SENSOR)
def imu_lost(bench: Bench) -> None:
    """A sensor stops answering."""
    _sensor(bench).connected = False


@fault(3, SENSOR)
def i2c_stuck(bench: Bench) -> None:
    """A sensor holds its bus low, so that every transfer times out."""
    _socket(bench, next(iter(bench.sensors)))[0].stuck = True


@fault(4, BOTH_LEGS)
def legs_swapped(bench: Bench) -> None:
    """The thighs' sensors change places."""
    left, right = bench.sensors["thigh_left"], bench.sensors["thigh_right"]
    left.motion, right.motion = right.motion, left.motion


@fault(4, CYCLING)
def imu_upside_down(bench: Bench) -> None:
    """A sensor is turned end for end, so that its angle runs backwards."""
    motion = _sensor(bench).motion
    assert isinstance(motion, SegmentMotion)
    true_deg = motion.angle_deg
    motion.angle_deg = lambda time_us: -true_deg(time_us)


@fault(5, CYCLING)
def strap_slip(bench: Bench) -> None:
    """A sensor's mount turns by 30° over 5 s."""
    _turn_mount(bench, lambda since_us: SLIP_DEG * min(max(since_us / SLIP_US, 0), 1))
