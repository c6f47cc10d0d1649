"""The ride's history in the report, and `stimloop tune`."""

import json

import numpy as np
import pytest

from stimloop import load_profile, starters
from stimloop.analysis.phase.baseline import pedalling_cycles
from stimloop.files.profile import update_profile
from stimloop.modes.cycling.ride import Turns, phase_percent, turns_of
from support.runs import Pedaller, ride

QUICK_RIDER = """
from stimloop.modes.cycling.rider import Rider

class Quick(Rider):
    def __init__(self):
        super().__init__(assist_s=4, assist_rpm=47, rate_hz=100)
"""


@pytest.fixture
def cruise(tmp_path):
    path = tmp_path / "cruise.toml"
    path.write_bytes(starters.path_of("cycling-cruise").read_bytes())
    return path


def test_turns_have_the_cadence_charge_and_phase_of_the_ride():
    run, _ = ride(15, body=Pedaller(rpm=50))
    turns = turns_of(run)
    assert turns.cadence_rpm == pytest.approx(50, abs=0.1)
    assert turns.current_ma[-1] == 60
    assert turns.charge_mc[-4:].mean() == pytest.approx(2 * 0.4 * 1.2 * 30 * 0.024, rel=0.06)
    assert turns.error_rpm is None
    assert turns.fatigue() is None
    phases = phase_percent(run, "left", np.array([0.1, 6.3, 6.9]))
    assert phases == pytest.approx([np.nan, 25, 75], abs=0.2, nan_ok=True)


def test_a_notch_in_a_peak_is_no_turn():
    time_s = np.arange(600) / 100
    angle_deg = np.round(20 * np.cos(2 * np.pi * time_s), 2)
    angle_deg[300] -= 0.1
    assert len(pedalling_cycles(time_s, angle_deg)) == 4


def test_fatigue_is_the_drift_of_current_whatever_a_hill_does():
    end_s = np.arange(30.0, 300)
    current_ma = 50 + end_s / 30 + 15 * ((end_s > 200) & (end_s < 250))
    level = np.full(len(end_s), 47.0)
    turns = Turns(end_s, level + 0.5, level, level, current_ma, level, level > 0)
    assert turns.fatigue() == pytest.approx((1 / 30, 50), rel=0.02)
    assert turns.error_rpm == pytest.approx(0.5)


def test_the_report_tells_the_history(cli, cruise, tmp_path):
    assert cli("sim", cruise, "--seconds", 40, "--out", tmp_path / "run").code == 0
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    assert summary["cadence_error_rpm"] < 0.6
    assert 10 < summary["median_power_w"] < 25
    page = (tmp_path / "run/report.html").read_text()
    assert all(words in page for words in ("Turn by turn", "phase portrait", "crank angle"))


def test_tune_finds_a_cheaper_timing_and_keeps_the_comments(cli, cruise, tmp_path, monkeypatch):
    monkeypatch.setattr("stimloop.modes.cycling.tuning._STEPS_PERCENT", (12,))
    update_profile(cruise, {("channel", index, "off_percent"): 2 for index in (0, 1)})
    (tmp_path / "quick.py").write_text(QUICK_RIDER)
    out, body = tmp_path / "tuned.toml", f"{tmp_path / 'quick.py'}:Quick"
    assert cli("tune", cruise, "--out", out, "--body", body, "--seconds", 20).code == 0
    left, right = load_profile(out)["channel"]
    assert 70 < left["off_percent"] == right["off_percent"] < 95
    assert "# never exceeded" in out.read_text()


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("cycling", [], "no target cadence"),
        ("cycling-cruise", ["--seconds", "1"], "out of range"),
        ("cycling-cruise", ["--body", "absent.py:Rider"], "no such file"),
    ],
)
def test_tune_refuses_and_writes_nothing(cli, tmp_path, name, options, words):
    outcome = cli("tune", starters.path_of(name), "--out", tmp_path / "tuned.toml", *options)
    assert outcome.code == 2
    assert words in outcome.err
    assert not list(tmp_path.iterdir())
