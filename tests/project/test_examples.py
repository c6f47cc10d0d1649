"""The examples, run as docs/api.md tells a reader to."""

import re
import runpy
import sys

import pytest

from stimloop import starters
from support import ROOT, reference

PROFILE = starters.path_of("cycling")


@pytest.fixture
def example(monkeypatch, capsys):
    """Run an example, and return the numbers on each line that it prints."""

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
        lines = capsys.readouterr().out.splitlines()
        return [[float(number) for number in re.findall(r"[\d.]+", line)] for line in lines]

    return run


def test_own_body_pedals_and_its_log_loads(example, tmp_path):
    ((pulses, cadence_rpm),) = example("own_body.py", PROFILE, tmp_path)
    assert pulses > 300
    assert 30 < cadence_rpm < 80
    left, right = example("load_log.py", tmp_path / "run.slog")
    for share_percent, highest_ma in (left, right):
        assert 25 < share_percent < 55
        assert highest_ma > 0


def test_score_estimator(example):
    ride = reference("data", "cycling", "uci_dsa", "a15_p1.csv")
    (_, mine, _), (_, tracker, missed) = example("score_estimator.py", ride)
    assert 0 < tracker < mine < 15
    assert missed < 10


def test_script_device(example, tmp_path):
    (_, low_ma), (_, middle_ma), (_, high_ma) = example("script_device.py", PROFILE, tmp_path / "a")
    assert 0 < low_ma < middle_ma < high_ma
    assert example("load_log.py", tmp_path / "a")[0][1] == high_ma
