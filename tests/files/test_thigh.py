"""Thigh angles from a sensor that is strapped on anyhow."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from stimloop.files import read_recording, write_csv
from stimloop.model.errors import InputError
from support import reference

TIME_S = np.arange(2000) / 100
THIGH = "thigh_left_deg"


def sensed(mount, centre_deg, steering_dps=0):
    """Return the angle below the horizontal, and what a sensor 25 cm from the hip reads."""
    angle_deg = centre_deg + 20 * np.sin(2 * np.pi * TIME_S * 0.8)
    thigh = Rotation.from_euler("ZY", np.column_stack([steering_dps * TIME_S, angle_deg]), True)
    sensor = thigh * mount
    force = np.gradient(np.gradient(thigh.apply([0.25, 0, 0.05]), 0.01, axis=0), 0.01, axis=0)
    acc_g = sensor.inv().apply(force / 9.80665 + [0, 0, 1])
    gyro_dps = np.outer(np.gradient(angle_deg, 0.01), mount.inv().apply([0, 1, 0])) + 0.5
    names = [
        f"thigh_left_{kind}{axis}_{unit}" for kind, unit in ("ag", ("g", "dps")) for axis in "xyz"
    ]
    inertial = dict(zip(names, np.hstack([acc_g, gyro_dps]).T, strict=True))
    quat = {f"thigh_left_q{part}": sensor.as_quat()[:, at] for at, part in enumerate("xyzw")}
    return angle_deg, inertial, quat


def read(tmp_path, columns, **mapping):
    write_csv(tmp_path / "thigh.csv", {"time_s": TIME_S, **columns})
    return read_recording(tmp_path / "thigh.csv", [THIGH], mapping=mapping).signals[THIGH]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("centre_deg", [-30, 45])
def test_the_swing_about_the_hip_tells_which_way_is_extension(tmp_path, seed, centre_deg):
    angle_deg, inertial, _ = sensed(Rotation.random(random_state=seed), centre_deg)
    assert np.std(read(tmp_path, inertial) - angle_deg) < 0.5


def test_a_hanging_thigh_could_face_either_way(tmp_path):
    angle_deg, inertial, _ = sensed(Rotation.identity(), 85)
    with pytest.raises(InputError, match="which way is extension"):
        read(tmp_path, inertial)
    assert np.std(read(tmp_path, inertial, thigh_left_axis="+y") - angle_deg) < 0.5


def test_steering_and_lost_samples_do_not_move_a_quaternions_angle(tmp_path):
    angle_deg, _, quat = sensed(Rotation.from_euler("x", 100, True), -30, steering_dps=15)
    for part in quat.values():
        part[500] = 0
        part[900:] *= -1
    found_deg = read(tmp_path, quat, thigh_left_axis="-z")
    assert list(np.flatnonzero(np.isnan(found_deg))) == [500]
    assert np.nanstd(found_deg - angle_deg) < 0.5
    with pytest.raises(InputError, match="turns about its z axis"):
        read(tmp_path, quat, thigh_left_axis="+x")


def test_a_sensor_that_never_moved_gives_no_crash(tmp_path):
    inertial = dict.fromkeys(sensed(Rotation.identity(), 0)[1], np.zeros(len(TIME_S)))
    inertial["thigh_left_az_g"] = np.ones(len(TIME_S))
    assert not read(tmp_path, inertial).any()


@pytest.mark.parametrize("name", ["a15_p1", "a15_p2", "a15_p4", "a15_p5", "a15_p8"])
def test_real_rides_with_their_angles_removed(tmp_path, name):
    ride = pd.read_csv(reference("data", "cycling", "uci_dsa", f"{name}.csv"))
    angles = ["thigh_left_deg", "thigh_right_deg"]
    ride.drop(columns=angles).to_csv(tmp_path / "raw.csv", index=False)
    signals = read_recording(tmp_path / "raw.csv", angles).signals
    for angle in angles:
        assert np.std(signals[angle] - ride[angle]) < 0.4
