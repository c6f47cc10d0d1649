"""What `report`, `inspect`, `export` and `verify` say of a log that is cut, damaged or shared."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from stimcore.wire.log import FULL_PAGE, PAGE_BYTES
from stimloop import read_recording
from stimloop.modes import faults
from stimloop.modes.cycling.report import REPORT
from stimloop.report.page import Plot
from stimloop.report.run import summarise
from support import reference
from support.logs import flipped
from support.runs import ride, starter


@pytest.fixture(autouse=True)
def _in_a_folder_and_without_plots(tmp_path, monkeypatch):
    monkeypatch.setattr(Plot, "png_base64", "")  # drawing takes most of a report's time
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def rides():
    return [
        ride(seconds, profile=starter() | {"participant": name})[0].log.content
        for name, seconds in (("P01", 8), ("P02", 5))
    ]


def report(cli, *options):
    """Return the terminal's first line, the summary, and the page's boxes as (tone, text)."""
    outcome = cli("report", "run.slog", "--out", "out", *options)
    assert outcome.code == 0, outcome.err
    page = Path("out/report.html").read_text(encoding="utf-8")
    summary = json.loads(Path("out/summary.json").read_text(encoding="utf-8"))
    return outcome.out.splitlines()[0], summary, re.findall(r'class="(good|warning)">(.*)<', page)


def test_a_whole_log_is_complete(cli, rides):
    Path("run.slog").write_bytes(rides[0])
    _, summary, boxes = report(cli)
    assert (summary["complete"], summary["which_boots"], boxes[0][0]) == (True, None, "good")
    recording = read_recording("run.slog")
    assert (recording.notes, "log_incomplete" in recording.signals) == ((), False)


@pytest.mark.parametrize(
    ("spoil", "words", "verified"),
    [
        (lambda log: log[: -2 * PAGE_BYTES], "ends in mid-run", 1),
        (lambda log: log[: -2 * PAGE_BYTES] + FULL_PAGE, "flash filled up", 0),
        (lambda log: log[: -2 * PAGE_BYTES] + log, "boot 1 ends in mid-run", 0),
        (lambda log: flipped(log, 0), "byte 0 is damaged", 1),
        (lambda log: flipped(log, -3 * 8 * PAGE_BYTES), "nothing is known from", 1),
    ],
)
def test_every_command_says_first_what_a_log_lacks(cli, rides, spoil, words, verified):
    Path("run.slog").write_bytes(spoil(rides[0]))
    line, summary, boxes = report(cli)
    assert words in line
    assert (summary["complete"], summary["why_incomplete"]) == (False, line)
    assert boxes[0] == ("warning", line)
    assert "good" not in dict(boxes)
    assert words in cli("inspect", "run.slog").out.splitlines()[1]
    assert words in cli("export", "run.slog", "--out", "run.csv").out.splitlines()[0]
    outcome = cli("verify", "run.slog")
    assert outcome.code == verified
    assert re.search("incomplete|cut off|is damaged", (outcome.err + outcome.out).splitlines()[0])
    assert read_recording("run.csv").signals["log_incomplete"].all()
    assert words in read_recording("run.slog").notes[0]


def test_a_gap_is_a_row_of_missing_values(rides):
    Path("run.slog").write_bytes(flipped(rides[0], -3 * 8 * PAGE_BYTES))
    frame = read_recording("run.slog").to_dataframe()
    (row,) = np.flatnonzero(frame.state.isna())
    assert frame.iloc[row].drop("log_incomplete").isna().all()
    assert 0.5 < frame.index[row + 1] - frame.index[row - 1] < 1.6


def test_a_simulated_reset_in_mid_run_is_incomplete():
    summary = summarise(ride(5, faults=[faults.parse("reboot@3")])[0], REPORT)
    assert not summary["complete"]
    assert "ends in mid-run" in summary["why_incomplete"]


def test_another_persons_run_is_named_and_can_be_chosen(cli, rides):
    Path("run.slog").write_bytes(b"".join(rides))
    line, summary, boxes = report(cli)
    assert re.search(r"shows boot 2 \(P02.*also holds boot 1 \(P01.*--boot", line)
    assert (summary["participant"], summary["complete"], boxes[0][1]) == ("P02", True, line)
    assert report(cli, "--boot", 1)[1]["participant"] == "P01"
    assert "also holds boot 1 (P01" in read_recording("run.slog").notes[0]
    assert "also holds boot 2 (P02" in cli("inspect", "run.slog", "--boot", 1).out

    Path("alone.slog").write_bytes(rides[0])
    cli("export", "alone.slog", "--out", "alone.csv")
    cli("export", "run.slog", "--out", "chosen.csv", "--boot", 1)
    assert Path("chosen.csv").read_bytes() == Path("alone.csv").read_bytes()
    for path, words in [("run.slog", "boot 1 (P01"), ("alone.csv", "only a log")]:
        outcome = cli("inspect", path, "--boot", 3)
        assert (outcome.code, words in outcome.err) == (2, True)


def test_the_reference_logs():
    notes = {path.stem: read_recording(path).notes[0] for path in reference("cases").glob("*.slog")}
    assert "ends in mid-run" in notes["cut_off"]
    assert "damaged" in notes["flipped_bit"]
    assert re.search("P02.*P01", notes["two_riders"])
