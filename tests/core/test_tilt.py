"""The thigh's angle, against SciPy's rotations."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stimcore import reasons
from stimcore.sensing.health import WatchedAngle
from stimcore.sensing.tilt import ALL_ZEROS, NOT_A_ROTATION, Tilt

FLAT = Rotation.identity()


def quaternion(angle_deg, heading_deg=0, lean_deg=0, mounting=FLAT):
    pose = Rotation.from_euler("ZXY", [heading_deg, lean_deg, angle_deg], degrees=True) * mounting
    return [round(16384 * part) for part in pose.as_quat(scalar_first=True)]


@pytest.mark.parametrize("seed", range(10))
def test_any_tilt_heading_lean_and_mounting(seed):
    rng = np.random.default_rng(seed)
    mounting = Rotation.random(random_state=seed)
    along, _, front = mounting.as_matrix().tolist()
    tilt = Tilt(along, front)
    for angle_deg in range(-179, 180, 7):
        given = quaternion(angle_deg, rng.uniform(0, 360), rng.uniform(-45, 45), mounting)
        for sign in (1, -1):
            found_cdeg = tilt.angle_cdeg([sign * part for part in given])
            assert found_cdeg / 100 == pytest.approx(angle_deg, abs=0.1)
    gyroscope = mounting.inv().apply([0, 16 * 150, 0]).round().astype(int).tolist()
    assert tilt.rate_dps(gyroscope) == pytest.approx(150, abs=2)


def test_a_thigh_that_hangs_down_is_at_90_degrees():
    x_axis_down = [11585, 0, 11585, 0]
    assert Tilt([1, 0, 0], [0, 0, 1]).angle_cdeg(x_axis_down) == 9000


@pytest.mark.parametrize(
    ("given", "verdict"),
    [
        ([0, 0, 0, 0], ALL_ZEROS),
        ([15000, 0, 0, 0], NOT_A_ROTATION),
        ([-32768] * 4, NOT_A_ROTATION),
        (quaternion(10, lean_deg=88), NOT_A_ROTATION),
    ],
)
def test_what_is_no_angle(given, verdict):
    assert Tilt([1, 0, 0], [0, 0, 1]).angle_cdeg(given) == verdict


def watch(angles_deg, rates_dps):
    """Return the angle and the doubt after each tick."""
    angle = WatchedAngle(Tilt([1, 0, 0], [0, 0, 1]))
    seen = []
    for angle_deg, rate_dps in zip(angles_deg, rates_dps, strict=True):
        if angle.take(quaternion(angle_deg), 10):
            angle.cross_check([0, round(16 * rate_dps), 0])
        seen.append((round(angle.angle_cdeg / 100), angle.doubt))
    return seen


def test_the_angle_is_continuous_past_half_a_turn():
    assert watch(range(170, 200), [100] * 30) == [(angle, 0) for angle in range(170, 200)]


def test_one_wild_sample_is_dropped():
    assert watch([1, 2, 43, 4], [100] * 4) == [(1, 0), (2, 0), (2, reasons.SENSOR_JUMP), (4, 0)]


def test_a_fast_movement_is_believed_if_the_gyroscope_agrees():
    assert watch([0, 9, 18], [900] * 3) == [(0, 0), (9, 0), (18, 0)]


@pytest.mark.parametrize(
    ("rates_dps", "doubt"),
    [
        ([0.1 * (tick % 7) for tick in range(20)], reasons.NONE),  # a leg at rest
        ([0.3] * 20, reasons.SENSOR_FROZEN),  # the whole chip
        ([80 + tick for tick in range(20)], reasons.SENSOR_FROZEN),  # the fusion alone
    ],
)
def test_a_repeating_angle(rates_dps, doubt):
    assert watch([20] * 20, rates_dps)[-1] == (20, doubt)
