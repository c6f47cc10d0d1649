"""What can go wrong with a sensor that is strapped to a leg."""

import itertools
import struct
from collections.abc import Callable

from stimloop.bench.bench import Bench
from stimloop.bench.faults.catalogue import Need, fault
from stimloop.bench.faults.motion import first_sensor, spoil
from stimloop.modes.cycling.host_faults import RIDE
from stimloop.modes.cycling.segment import SegmentMotion

BOTH_LEGS = Need(
    "cycling with both legs", lambda bench: {"thigh_left", "thigh_right"} <= bench.sensors.keys()
)

JUMP_DEG = 40
SHRUNK_SHARE = 0.9
SLIP_DEG = 30
SLIP_US = 5_000_000


def _shrink(data: bytes) -> bytes:
    words = struct.iter_unpack("<h", data)
    return b"".join(struct.pack("<h", round(SHRUNK_SHARE * word)) for (word,) in words)


def _turn_mount(bench: Bench, turn_deg: Callable[[float], float]) -> None:
    """Add an angle, which depends on the µs since now, to the one that the sensor is at."""
    motion, now_us = first_sensor(bench).motion, bench.timeline.now_us
    assert isinstance(motion, SegmentMotion)
    true_deg = motion.angle_deg
    motion.angle_deg = lambda time_us: true_deg(time_us) + turn_deg(time_us - now_us)


@fault(2, RIDE)
def imu_shrunk(bench: Bench) -> None:
    """Every reading is a tenth too small, so that no quaternion is a rotation."""
    spoil(bench, _shrink, itertools.repeat(True))


@fault(2, RIDE)
def imu_jump(bench: Bench) -> None:
    """A sensor's fused angle jumps by 40°, and stays there."""
    _turn_mount(bench, lambda _: JUMP_DEG)  # in the past too, so that its gyroscope sees nothing


@fault(4, BOTH_LEGS)
def legs_swapped(bench: Bench) -> None:
    """The thighs' sensors change places."""
    left, right = bench.sensors["thigh_left"], bench.sensors["thigh_right"]
    left.motion, right.motion = right.motion, left.motion


@fault(4, RIDE)
def imu_upside_down(bench: Bench) -> None:
    """A sensor is turned end for end, so that its angle runs backwards."""
    motion = first_sensor(bench).motion
    assert isinstance(motion, SegmentMotion)
    true_deg = motion.angle_deg
    motion.angle_deg = lambda time_us: -true_deg(time_us)


@fault(5, RIDE)
def strap_slip(bench: Bench) -> None:
    """A sensor's mount turns by 30° over 5 s."""
    _turn_mount(bench, lambda since_us: SLIP_DEG * min(max(since_us / SLIP_US, 0), 1))
