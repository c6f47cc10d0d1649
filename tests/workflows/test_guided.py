"""Guided calibration, with a helper who does as told and reports what the electrodes delivered."""

import math
import random

import numpy as np
import pytest
import tomlkit

from stimcore import records
from stimcore.wire import log as log_wire
from stimloop import load_profile, starters
from stimloop.device.guided import currents, sensors
from stimloop.device.guided.guide import READY, in_words
from stimloop.device.transport import RefusedError
from stimloop.files.log import read_log
from stimloop.files.profile import update_profile
from stimloop.modes.emg import guided as emg
from stimloop.modes.emg.pair import SurfaceEmg
from stimloop.modes.faults import FAULTS
from stimloop.workflows import guided
from stimloop.workflows.verification import verify
from support.boards import connected
from support.runs import starter


class Wearer:
    """Both the body and the guide."""

    rate_hz = 200

    def __init__(self, least_ma=24, most_ma=32, adopts=True):
        self.least_ma, self.most_ma, self.adopts = least_ma, most_ma, adopts
        self.lifted = ""
        self.felt = []
        self.live = None

    def advance(self, time_s, pulses):
        self.felt += pulses
        toes = math.radians(20 * (self.lifted == "toes"))
        return {
            "thigh_left_deg": 5 - 25 * (self.lifted == "LEFT"),
            "thigh_right_deg": 5 - 25 * (self.lifted == "RIGHT"),
            # The foot's sensor is turned a quarter: its -y points to the toes.
            **{f"foot_g{axis}_dps": 0.0 for axis in "xyz"},
            "foot_ax_g": 0.0,
            "foot_ay_g": -math.sin(toes),
            "foot_az_g": math.cos(toes),
        }

    def tell(self, text):
        pass

    def ask(self, question, options):
        self.lifted = next((each for each in ("LEFT", "RIGHT", "toes") if each in question), "")
        self.live.wait(0.3)
        felt, self.felt = self.felt, []
        strongest_ma = max((pulse.current_ma for pulse in felt), default=0)
        if currents.NOTHING in options:
            return in_words(felt[0].muscle) if strongest_ma >= self.least_ma else currents.NOTHING
        if currents.STRONGER in options:
            return currents.TOO_STRONG if strongest_ma > self.most_ma else currents.STRONGER
        if sensors.ADOPT in options:
            return options[not self.adopts]
        return READY


class Therapist(Wearer):
    rate_hz = 1000

    def __init__(self, source, strength=1.0):
        super().__init__(least_ma=6, most_ma=10)
        self.signal, self.strength, self.effort = f"emg_{source}_mv", strength, 0.0
        self.emg = SurfaceEmg(random.Random(1), self.rate_hz)

    def advance(self, time_s, pulses):
        self.felt += pulses
        return {self.signal: self.emg.sample_mv(self.effort)}

    def cue(self, text, seconds):
        self.effort = self.strength if text.startswith((emg.CONTRACT, emg.MOVE)) else 0.0


def copy_of(name, tmp_path):
    path = tmp_path / "profile.toml"
    path.write_bytes(starters.path_of(name).read_bytes())
    return path


def calibrate(path, wearer, fault=None, **options):
    """Return the board's last status, or the error and that status."""
    with connected(23, load_profile(path), wearer) as (device, wearer.live):
        if fault:
            FAULTS[fault].plan(wearer.live.bench, 0)
        try:
            guided.calibrate(device, path, wearer, **options)
        except guided.CheckFailedError as error:
            with pytest.raises(RefusedError, match="first-use checks"):
                device.start()
            return str(error)
        assert device.profile == load_profile(path)
        assert device.start().armed
    return None


def test_each_muscles_currents_are_found_a_step_at_a_time(tmp_path):
    path, wearer = copy_of("cycling", tmp_path), Wearer()
    assert calibrate(path, wearer) is None
    profile = load_profile(path)
    assert [(each["min_ma"], each["max_ma"]) for each in profile["channel"]] == [(24, 32)] * 2
    assert profile["sensors"] == starter()["sensors"]
    assert "# never exceeded" in path.read_text()
    pulses = [pulse for pulse in wearer.live.bench.pulses if pulse.channel == 1]
    highest_ma = np.maximum.accumulate([0, *(pulse.current_ma for pulse in pulses)])
    assert np.diff(highest_ma).max() == 4
    assert highest_ma[-1] == 36


@pytest.mark.parametrize(
    ("fault", "wearer", "message"),
    [
        ("legs-swapped", Wearer(), "left thigh was lifted, but the right thigh's sensor moved"),
        ("imu-upside-down", Wearer(adopts=False), "is 180° from the profile's mounting"),
        ("imu-frozen", Wearer(), "sensor"),
        (
            "leads-swapped",
            Wearer(),
            "moves the right quadriceps, but the profile has it on the left",
        ),
        (None, Wearer(least_ma=200), "nothing contracts up to max_ma, 24 mA"),
    ],
)
def test_a_board_that_is_wrongly_worn_will_not_start(fault, wearer, message, tmp_path):
    path = copy_of("cycling", tmp_path)
    update_profile(path, {("channel", index, "max_ma"): 24 for index in (0, 1)})
    before = path.read_text()
    if fault == "imu-frozen":  # a restart would thaw it, so tie the leg down instead
        fault, wearer.advance = None, lambda *_: {"thigh_left_deg": 0, "thigh_right_deg": 0}
    assert message in calibrate(path, wearer, fault, checks_only=True)
    assert path.read_text() == before


def test_an_upside_down_sensor_can_be_adopted_and_then_reads_the_right_way(tmp_path):
    path, wearer = copy_of("cycling", tmp_path), Wearer()
    with connected(247, load_profile(path), wearer) as (device, wearer.live):
        FAULTS["imu-upside-down"].plan(wearer.live.bench, 0)
        guided.calibrate(device, path, wearer, checks_only=True)
        wearer.ask("Lift the LEFT knee", [READY])
        wearer.live.wait(1)
        assert device.status().signals["thigh_left_deg"] == pytest.approx(-25, abs=1)


def test_the_foot_sensors_mounting_is_found(tmp_path):
    path = copy_of("dropfoot", tmp_path)
    assert calibrate(path, Wearer(least_ma=10), checks_only=True) is None
    mounting = load_profile(path)["sensors"]["foot"]
    assert mounting["left"] == pytest.approx([1, 0, 0], abs=0.03)
    assert mounting["up"] == pytest.approx([0, 0, 1], abs=0.03)


def test_emg_is_calibrated_on_cue_and_then_drives_a_trial(tmp_path):
    path, log = copy_of("emg", tmp_path), tmp_path / "trial.slog"
    therapist = Therapist(load_profile(path)["channel"][0]["source"])
    with connected(23, load_profile(path), therapist) as (device, therapist.live):
        guided.calibrate(device, path, therapist)
        therapist.felt.clear()
        before = len(therapist.live.bench.pulses)
        emg.run_trial(device, therapist, log, 100, sets=2, repetitions=2, between_sets_s=2)
        assert device.status().state == "idle"
    channel = tomlkit.parse(path.read_text())["channel"][0]
    assert 4 < channel["threshold_uv"] < 30
    assert verify(log) == []
    (boot,) = read_log(log).boots
    marks = [
        each.fields[2] for each in boot.of_kind(log_wire.COMMAND) if each.fields[0] == records.MARK
    ]
    assert marks == [101, 102, 201, 202]
    times_s = [pulse.time_s for pulse in therapist.live.bench.pulses[before:]]
    assert np.count_nonzero(np.diff(times_s) > 5) == 3


def test_a_muscle_that_never_contracts_is_refused(tmp_path):
    path = copy_of("emg", tmp_path)
    therapist = Therapist(load_profile(path)["channel"][0]["source"], strength=0)
    assert "no contraction stands out" in calibrate(path, therapist)
