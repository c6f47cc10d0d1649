"""A fourth mode takes a folder in the core, one on the host, a file of senses and one line."""

import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from support import ROOT

TOY = Path(__file__).with_name("toy")

JOURNEY = """
from stimloop.cli import app
from stimloop.console import form

for command in (
    "init grip",
    "check grip.toml",
    "sim grip.toml --seconds 5 --out run",
    "replay grip.toml run/body.csv --fault stop-pressed@2.5 --out replayed",
    "verify run/run.slog",
    "report run/run.slog --out logged",
):
    assert not app(command.split(), standalone_mode=False), command
draft = form.describe(form.from_starter("grip", "P1"), "P1")
assert draft["groups"][0]["title"] == "Grip on demand"
"""


def test_a_toy_mode_simulates_and_reports(tmp_path):
    folders = [
        shutil.copytree(ROOT / each, tmp_path / each) for each in ("shared", "firmware", "host")
    ]
    shutil.copytree(TOY / "core", tmp_path / "shared/stimcore/modes/grip")
    shutil.copytree(TOY / "host", tmp_path / "host/stimloop/modes/grip")
    shutil.copy(TOY / "senses.py", tmp_path / "firmware/stimboard/senses/grip.py")
    common = tmp_path / "shared/stimcore/settings/common.py"
    common.write_text(common.read_text("utf-8").replace("MODES = (", 'MODES = ("grip", '), "utf-8")

    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, folders))}
    subprocess.run([sys.executable, "-c", JOURNEY], cwd=tmp_path, env=environment, check=True)

    with (tmp_path / "run/pulses.csv").open() as file:
        seconds = {int(float(row["time_s"]) - 0.05) for row in csv.DictReader(file)}
    assert {1, 3} <= seconds
    for folder, bursts in (("run", 2), ("logged", 2), ("replayed", 1)):
        summary = json.loads((tmp_path / folder / "summary.json").read_bytes())
        assert (summary["mode"], summary["channels"][0]["bursts"]) == ("grip", bursts)
        assert not summary["breaches"]
        assert "Grip on demand" in (tmp_path / folder / "report.html").read_text("utf-8")
