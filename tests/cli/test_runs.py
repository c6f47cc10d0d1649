"""`sim`, `replay`, `init` and `check`, as a user meets them."""

import csv
import json
import math

import pytest

from stimcore import reasons
from stimloop import starters
from stimloop.model.explain import code_of, explain
from support import reference

CYCLING = starters.path_of("cycling").read_text(encoding="utf-8")

BODY = """
import math
class Legs:
    rate_hz = 100
    def advance(self, time_s, pulses):
        swing = 20 * math.cos(5 * time_s)
        return {"thigh_left_deg": swing, "thigh_right_deg": -swing, "felt": len(pulses)}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.toml").write_text(CYCLING, encoding="utf-8")
    return tmp_path


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def recording(folder, start_s=0.0, header="time_s,thigh_left_deg,thigh_right_deg"):
    times_s = [start_s + step / 25 for step in range(200)]
    lines = [f"{t:.2f},{20 * math.cos(5 * t):.2f},{-20 * math.cos(5 * t):.2f}" for t in times_s]
    (folder / "ride.csv").write_text("\n".join([header, *lines]))


def assert_refused(outcome, folder, *words):
    assert outcome.code == 2
    assert outcome.err.count("\n") == 1
    assert [word for word in words if word not in outcome.err] == [], outcome.err
    assert not [path for path in folder.iterdir() if path.is_dir() and path.name != "__pycache__"]


def test_sim_with_a_body_of_ones_own_and_a_trip(cli, folder):
    (folder / "legs.py").write_text(BODY)
    (folder / "p.toml").write_text(CYCLING.replace('participant = ""', 'participant = "<b>$x$"'))
    options = ["--body", "legs.py:Legs", "--seconds", 8, "--fault", "stop-wire-cut@6"]
    outcome = cli("sim", "p.toml", "--out", "run", *options)
    assert (outcome.code, "stop circuit is open" in outcome.out) == (0, True)
    pulses, body = rows("run/pulses.csv"), rows("run/body.csv")
    assert list(pulses[0]) == ["time_s", "channel", "muscle", "current_ma", "width_us"]
    assert (body[0]["time_s"], body[-1]["time_s"], len(body)) == ("0", "8", 801)
    assert sum(int(row["felt"]) for row in body) == len(pulses) > 50
    (trip,) = json.loads((folder / "run/summary.json").read_text())["trips"]
    assert (trip["reason"], trip["time_s"]) == ("stop_circuit", pytest.approx(6, abs=0.02))
    assert "&lt;b&gt;$x$" in (folder / "run/report.html").read_text(encoding="utf-8")
    assert cli("verify", "run/run.slog").code == 0
    assert cli("report", "run/run.slog", "--out", "again").code == 0
    estimated = json.loads((folder / "again/summary.json").read_text())["pulses"]
    assert estimated == pytest.approx(len(pulses), rel=0.1)


def test_replay_keeps_the_recordings_clock(cli, folder):
    recording(folder, start_s=1000)
    assert cli("replay", "p.toml", "ride.csv", "--out", "run").code == 0
    times_s = [float(row["time_s"]) for row in rows("run/pulses.csv")]
    assert 1000 < times_s[0] < 1004 < 1007 < times_s[-1] < 1008


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("max_ma = 100  #", "max_am = 100  #", ["line 2", "max_am", "Did you mean max_ma?"]),
        ("max_ma = 100  #", "max_ma = 150  #", ["max_ma", "150", "130 mA"]),
        ("max_ma = 100  #", "max_ma = nan  #", ["max_ma", "nan"]),
        ("max_ma = 100  #", "max_ma = true  #", ["max_ma"]),
        ("max_ma = 100  #", "max_ma = 10  #", ["min_ma", "above"]),
        ("width_us = 400  #", "width_us = 0.4  #", ["width_us", "0.4 ms is written 400"]),
        ("width_us = 400  #", "width_ms = 0.4  #", ["width_ms", "width_us"]),
        ("number = 2", "number = 1", ["channel 1 is used twice"]),
        ("electrode_cm2 = 45  #", "electrode_cm2 = 4  #", ["mA/cm²", "7.9 cm²"]),
        ("frequency_hz = 30", "frequency_hz = 50", ["RehaStim2", "40 Hz"]),
        ('"quadriceps_left"', '"quadriceps"', ["muscle", "_left"]),
        ('mode = "cycling"', "", ["mode", "missing"]),
        ('mode = "cycling"', "mode = cycling", ["line 4", "TOML"]),
        ("format = 1", "format = 2", ["Upgrade"]),
        ("address = 0x29", "address = 0x28", ["same bus and address"]),
        ("[limits]", "[board]\nled_pin = 32\n[limits]", ["pin 32 is also"]),
        ("[limits]", "[board]\nplus_pin = 34\n[limits]", ["pin 34 cannot"]),
    ],
)
def test_a_bad_profile_is_refused(cli, folder, old, new, words):
    assert old in CYCLING
    (folder / "p.toml").write_text(CYCLING.replace(old, new), encoding="utf-8")
    assert_refused(cli("check", "p.toml"), folder, "p.toml", *words)
    assert_refused(cli("sim", "p.toml", "--out", "run"), folder, "p.toml", *words)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("sim none.toml", ["none.toml", "no such file"]),
        ("replay p.toml none.csv", ["none.csv", "no such file"]),
        ("replay p.toml ride.csv", ["ride.csv", "thigh_right_deg"]),
        ("sim p.toml --intensity 101", ["--intensity"]),
        ("sim p.toml --seconds nan", ["--seconds"]),
        ("sim p.toml --runtime pypy", ["micropython"]),
        ("sim p.toml --fault rain@3", ["rain"]),
        ("sim p.toml --fault reboot", ["reboot@"]),
        ("sim p.toml --fault reboot@99", ["outside the run"]),
        ("sim p.toml --body legs.py:Arms", ["legs.py", "Use Legs"]),
        ("sim p.toml --body legs.py:Legs", ["legs.py", "line 6", "ZeroDivisionError"]),
    ],
)
def test_bad_arguments_are_refused(cli, folder, arguments, words):
    recording(folder, header="time_s,thigh_left_deg,other_deg")
    (folder / "legs.py").write_text(BODY.replace("20 *", "20 / (time_s < 1) *"))
    assert_refused(cli(*arguments.split(), "--out", "run"), folder, *words)


def test_a_missing_interpreter_is_named(cli, folder, monkeypatch):
    monkeypatch.setenv("MICROPYTHON", "nowhere")
    outcome = cli("sim", "p.toml", "--runtime", "micropython", "--out", "run")
    assert_refused(outcome, folder, "nowhere", "$MICROPYTHON")


@pytest.mark.parametrize("name", starters.names())
def test_init_writes_a_valid_profile_and_never_overwrites(cli, folder, name):
    assert cli("init", name).code == 0
    assert "Least electrode" in cli("check", f"{name}.toml").out
    assert_refused(cli("init", name), folder, "exists already")


def test_the_reference_profiles_load_as_they_are(cli):
    paths = list(reference("profiles").glob("*.toml"))
    assert {cli("check", path).code for path in paths} == {0}


def test_every_reason_has_its_own_words():
    numbers = {value for name, value in vars(reasons).items() if name.isupper() and value}
    causes = {explain(code_of(number)).cause for number in numbers | {9999}}
    assert len(causes) == len(numbers) + 1
