"""Profiles and logs that a release has stored must open, whole, in every later one.

Never change a sample. When a format gains a version, add new ones beside them.
"""

import json

import pytest

from stimcore import ALGORITHMS
from stimloop import load_profile, read_recording
from stimloop.files.log import read_log
from stimloop.workflows.verification import first_difference
from support import ROOT

SAMPLES = ROOT / "tests/samples"
EXPECTED = json.loads((SAMPLES / "expected.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", EXPECTED)
def test_a_log_opens_whole(name):
    log = read_log(SAMPLES / f"{name}.slog")
    (boot,) = log.boots
    assert not log.damage
    assert len(boot.time_ms) == EXPECTED[name]["steps"]
    assert boot.values.sum(axis=0).tolist() == EXPECTED[name]["value_sums"]
    assert int(boot.current_ua(0).sum()) == EXPECTED[name]["current_sum_ua"] > 0
    assert read_recording(SAMPLES / f"{name}.slog").profile["mode"] == boot.profile["mode"]


@pytest.mark.parametrize("name", EXPECTED)
def test_a_profile_opens_with_the_settings_that_its_log_ran_with(name):
    stored = SAMPLES / f"{name.partition('-')[0]}-format-1.toml"
    assert load_profile(stored) == read_log(SAMPLES / f"{name}.slog").boots[0].profile


@pytest.mark.parametrize("name", EXPECTED)
def test_other_doses_come_with_another_version_of_the_algorithms(name):
    (boot,) = read_log(SAMPLES / f"{name}.slog").boots
    assert boot.header["algorithms"] < ALGORITHMS or first_difference(boot) is None
