"""What a thigh's angle is believed to be, from quaternions and rates that may be false."""

import math
import random

import pytest

from stimcore import reasons
from stimcore.sensing.health import WatchedAngle
from stimcore.sensing.tilt import Tilt


def watch(readings):
    """Take a reading every 10 ms: an angle or a raw quaternion, and a rate about the hinge."""
    watched, seen = WatchedAngle(Tilt([1, 0, 0], [0, 0, 1])), []
    for angle_deg, rate_dps in readings:
        quaternion = angle_deg
        if not isinstance(angle_deg, list):
            half = math.radians(angle_deg) / 2
            quaternion = [round(16384 * part) for part in (math.cos(half), 0, math.sin(half), 0)]
        if watched.take(quaternion, 10):
            watched.cross_check([0, round(16 * rate_dps), 0])
        seen.append((round(watched.angle_cdeg / 100), watched.doubt))
    return seen


def test_a_leg_at_rest_is_no_fault():
    noise = random.Random(0).gauss
    assert set(watch((20, noise(1, 0.2)) for _ in range(300))) == {(20, reasons.NONE)}


@pytest.mark.parametrize("rate_dps", [lambda tick: 0.5, lambda tick: 60 + tick])
def test_a_repeating_angle_is_frozen_if_the_gyroscope_repeats_or_turns(rate_dps):
    assert watch((20, rate_dps(tick)) for tick in range(17))[-1] == (20, reasons.SENSOR_FROZEN)


@pytest.mark.parametrize(
    ("reading", "doubt"),
    [
        (60, reasons.SENSOR_JUMP),
        ([16384, 16384, 0, 0], reasons.SENSOR_JUMP),
        ([0, 0, 0, 0], reasons.SENSOR_RESET),
    ],
)
def test_one_bad_reading_is_dropped(reading, doubt):
    seen = watch([(20, 100), (21, 100), (reading, 100), (23, 100)])
    assert seen[1:] == [(21, reasons.NONE), (21, doubt), (23, reasons.NONE)]


def test_a_kick_that_the_gyroscope_confirms_is_believed():
    seen = watch((20 + 8 * tick, 800) for tick in range(5))
    assert seen == [(20 + 8 * tick, reasons.NONE) for tick in range(5)]


def test_a_lasting_jump_stays_in_doubt_for_longer_than_it_takes_to_trip():
    seen = watch((20 + 0.1 * tick + 40 * (tick > 0), 10) for tick in range(50))
    assert set(seen[1:30]) == {(20, reasons.SENSOR_JUMP)}
    assert seen[-1] == (65, reasons.NONE)


@pytest.mark.parametrize("rate_dps", [300, -300, 1990])
def test_an_angle_passes_half_a_turn_but_never_winds_up(rate_dps):
    seen = watch((rate_dps * tick / 100, rate_dps) for tick in range(500))
    assert 280 < max(abs(angle_deg) for angle_deg, _ in seen) <= 300
    first = [doubt for _, doubt in seen].index(reasons.SENSOR_JUMP)
    assert {doubt for _, doubt in seen[first : first + 12]} == {reasons.SENSOR_JUMP}
