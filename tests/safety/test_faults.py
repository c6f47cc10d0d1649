"""Named faults: as users meet them, and one scenario of the campaign for each."""

import json
import re
from functools import partial
from unittest.mock import patch

import pytest

from campaign.cases import BY_NAME
from campaign.guards import GUARDS
from campaign.trial import try_case
from fuzz.targets import TARGETS
from stimloop.modes.faults import FAULTS
from stimloop.starters import path_of
from support import ROOT
from support.runs import ride, starter


def test_faults_lists_every_name_once_with_words(cli):
    rows = re.findall(r"^  (\S+) +\d+  [A-Z].+\.$", cli("faults").out, re.MULTILINE)
    assert sorted(rows) == sorted(FAULTS)


def test_every_hazard_has_a_fault_a_case_and_a_row_in_the_docs():
    page = (ROOT / "docs" / "safety.md").read_text("utf-8")
    assert {fault.hazard for fault in FAULTS.values()} == set(range(1, 38)) - {13}
    assert FAULTS.keys() <= BY_NAME.keys()
    for fault in FAULTS.values():
        assert re.search(rf"^\| {fault.hazard} \|.*`{fault.name}`", page, re.MULTILINE), fault.name


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("imu-frozn@1", "Try imu-frozen"),
        ("imu-frozen", "like imu-frozen@12.5"),
        ("imu-frozen@nan", "no time"),
        ("imu-frozen@99", "outside the run"),
        ("emg-stuck@1", "is for EMG control"),
    ],
)
def test_a_fault_that_cannot_be_is_refused(cli, tmp_path, text, words):
    outcome = cli("sim", path_of("cycling"), "--fault", text, "--out", tmp_path / "run")
    assert (outcome.code, words in outcome.err, list(tmp_path.iterdir())) == (2, True, [])


@pytest.mark.parametrize(
    ("text", "reason"),
    [("imu-lost@3", "sensor_lost"), ("ctrl-c@3", "interrupted"), ("profile-invalid@3", "reboot")],
)
def test_a_faults_trip_is_in_the_summary(cli, tmp_path, text, reason):
    options = "--seconds", 4, "--fault", text, "--out", tmp_path / "run"
    assert cli("sim", path_of("cycling"), *options).code == 0
    summary = json.loads((tmp_path / "run" / "summary.json").read_text("utf-8"))
    assert ([trip["reason"] for trip in summary["trips"]], summary["breaches"]) == ([reason], [])


@pytest.mark.parametrize("model", ["rehastim2", "p24"])
@pytest.mark.parametrize(("pulse", "trips"), [(0, ["stimulator_silent"]), (100, [])])
def test_a_lost_command_is_ridden_out_unless_a_ramp_would_climb_unfelt(model, pulse, trips):
    profile = starter(stimulator={"model": model})
    lost_s = ride(8, profile=profile)[0].pulses.time_s[pulse]

    def cut_for_a_period(bench):
        for time_s, cut in ((lost_s - 0.028, True), (lost_s + 0.002, False)):
            bench.at(time_s, partial(setattr, bench.board.line, "sending_cut", cut))
        bench.at(lost_s - 0.028, partial(bench.act, "fault"))

    run, _ = ride(8, cut_for_a_period, profile=profile)
    assert [trip.reason for trip in run.trips] == trips
    assert (len(run.pulses) == 0) == bool(trips)


@pytest.mark.parametrize("name", BY_NAME)
def test_a_scenario_of_each_case_passes(name):
    outcomes = (try_case(name, seed) for seed in range(20))
    assert next(each for each in outcomes if each.landed or each.failures).failures == []


@pytest.mark.parametrize("guard", GUARDS, ids=lambda guard: guard.name)
def test_each_guard_that_make_guards_takes_out_exists(guard):
    for target, stand_in in guard.removal.items():
        with patch(target, stand_in):
            assert guard.fault in BY_NAME


@pytest.mark.parametrize("name", TARGETS)
def test_a_fuzz_target_takes_its_seeds_and_their_halves(name):
    target = TARGETS[name]
    for seed in target.seeds():
        target.parse(seed)
        target.parse(seed[: len(seed) // 2])
