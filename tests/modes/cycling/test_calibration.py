import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

import stimloop
from stimcore.modes.cycling.phase import viterbi
from stimcore.sensing.tilt import Tilt
from stimloop import starters
from stimloop.analysis.phase import slds
from stimloop.modes.cycling.segment import SegmentMotion
from support import reference
from support.pedalling import error_percent, follow, thigh_deg, turns_at


@pytest.fixture
def profile(tmp_path):
    return shutil.copy(starters.path_of("cycling"), tmp_path / "rider.toml")


def strapped(path, along, front, *, with_angle, range_deg=40):
    """Record a sensor that sits any way on the left thigh. Return its quaternions and angle."""
    motion = SegmentMotion(lambda us: thigh_deg(us / 1.2e6, range_deg), along, front, 70, 0)
    time_us = np.arange(0, 6_000_000, 20_000)
    quaternions = np.array([motion.quaternion(us) for us in time_us])
    ride = pd.DataFrame(quaternions, columns=[f"thigh_left_q{part}" for part in "wxyz"])
    if with_angle:
        ride["thigh_left_deg"] = motion.angle_deg(time_us)
    ride.assign(time_s=time_us / 1e6).to_csv(path, index=False)
    return quaternions, motion.angle_deg(time_us - 5000)


@pytest.mark.parametrize("seed", range(5))
def test_any_mounting_is_found_and_then_gives_the_thighs_angle(cli, profile, tmp_path, seed):
    along, _, front = Rotation.random(random_state=seed).as_matrix()
    quaternions, true_deg = strapped(tmp_path / "ride.csv", along, front, with_angle=True)
    assert cli("calibrate", profile, "--from", tmp_path / "ride.csv").code == 0
    found = stimloop.load_profile(profile)["sensors"]["thigh_left"]
    tilt = Tilt(found["along"], found["front"])
    read_deg = [tilt.angle_cdeg(each) / 100 for each in np.rint(16384 * quaternions).astype(int)]
    assert np.ptp(read_deg - true_deg) < 0.3


def test_a_quaternion_alone_only_refines_what_the_profile_says(cli, profile, tmp_path):
    askew = Rotation.from_euler("x", 20, degrees=True).apply([0, 0, 1])
    strapped(tmp_path / "ride.csv", [1, 0, 0], askew, with_angle=False)
    assert "the profile's own" in cli("calibrate", profile, "--from", tmp_path / "ride.csv").out
    found = stimloop.load_profile(profile)["sensors"]["thigh_left"]
    assert np.cross(found["front"], found["along"]) @ np.cross(askew, [1, 0, 0]) > 0.999


@pytest.mark.parametrize(
    ("along", "range_deg", "words"),
    [([0, 1, 0], 40, "which way is extension"), ([1, 0, 0], 2, "turns by only 2°")],
)
def test_a_mounting_is_never_guessed(cli, profile, tmp_path, along, range_deg, words):
    before = profile.read_bytes()
    strapped(tmp_path / "ride.csv", along, [0, 0, 1], with_angle=False, range_deg=range_deg)
    outcome = cli("calibrate", profile, "--from", tmp_path / "ride.csv")
    assert (outcome.code, profile.read_bytes()) == (2, before)
    assert words in outcome.err


@pytest.mark.parametrize(
    ("ride", "left", "right"),
    [("uci_dsa/a15_p1", (0, 0, 1), (0, 0, -1)), ("hugadb/ride_13", (0, 1, 0), (0, 1, 0))],
)
def test_real_sensors_extend_about_the_axes_that_their_sources_give(
    cli, profile, ride, left, right
):
    assert cli("calibrate", profile, "--from", reference("data/cycling", f"{ride}.csv")).code == 0
    for side, axis in (("left", left), ("right", right)):
        found = stimloop.load_profile(profile)["sensors"][f"thigh_{side}"]
        assert np.cross(found["front"], found["along"]) @ axis > 0.7


def test_an_slds_trained_on_one_ride_decodes_another(cli, profile):
    rides = reference("data", "cycling", "hugadb")
    assert "6 s of stillness" in cli("calibrate", profile, "--from", rides / "ride_00.csv").out
    model = stimloop.load_profile(profile)["cycling"]["slds"]
    other = stimloop.read_recording(rides / "ride_03.csv")
    score = slds.score_decoding(model, other.time_s, *(other.signals[name] for name in slds.KNEES))
    assert score.found > 0.8 * score.true
    assert score.found + score.false == pytest.approx(score.true, abs=1)


def legs_deg(turns):
    """Knees that peak before the thighs do, with a zero of their own."""
    thighs = [thigh_deg(turns), thigh_deg(turns + 0.5)]
    return [*thighs, *(thigh_deg(turns + late, 70) + 100 for late in (0.08, 0.58))]


@pytest.mark.parametrize("rpm", [15, 47, 100])
@pytest.mark.parametrize("trained", [False, True])
def test_slds_gives_the_thighs_phase_and_notices_a_stop(rpm, trained):
    lesson = turns_at(50, 8)
    model = slds.train(lesson * 1.2, *legs_deg(lesson)[2:]).model if trained else None
    turns = np.minimum(turns_at(rpm, 8 * 60 / rpm + 1), 8)
    phase, _ = follow("slds", *legs_deg(turns), legs=2, lead_ms=130, slds=model)
    error = error_percent(phase, turns + 0.13 * rpm / 60 + np.array([[0], [0.5]]))
    assert np.abs(error[:, (turns > 4) & (turns < 8)]).max() < 4
    assert np.isnan(phase[:, -15:]).all()


def test_the_decoder_hears_stillness_and_each_knee():
    turns = np.concatenate([np.zeros(50), turns_at(100, 3)])  # 50 rpm, at 50 Hz
    modes = slds._decoded(
        viterbi.UNTRAINED, np.array([thigh_deg(turns, 60), -thigh_deg(turns, 60)])
    )
    assert set(modes[:50]) == {viterbi.STILL}
    assert set(modes[abs(turns % 1 - 0.33) < 0.1]) == {viterbi.RIGHT_EXTENDING}
    assert set(modes[abs(turns % 1 - 0.83) < 0.1]) == {viterbi.LEFT_EXTENDING}


@pytest.mark.parametrize(
    ("left_turns", "seconds", "words"),
    [(0.0, 8, "together"), (0.5, 2, "two regular turns"), (None, 8, "no raw channels")],
)
def test_training_refuses_what_is_not_pedalling(cli, profile, tmp_path, left_turns, seconds, words):
    turns = turns_at(50, seconds)
    ride = pd.DataFrame({"time_s": 1.2 * turns, "knee_right_deg": thigh_deg(turns)})
    if left_turns is not None:
        ride["knee_left_deg"] = thigh_deg(turns + left_turns)
    ride.to_csv(tmp_path / "ride.csv", index=False)
    outcome = cli("calibrate", profile, "--from", tmp_path / "ride.csv")
    assert outcome.code == 2
    assert words in outcome.err
