"""An installed copy works far from the checkout. It borrows only its dependencies from here."""

import os
import shutil
import subprocess
import sys
import sysconfig

import pytest

from stimloop.bench.runtimes import find_micropython
from support import ROOT, program

PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-build-isolation"]


def wheel(folder):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def git_url(folder):
    for name in ("shared", "firmware", "host"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    git = [program("git"), "-C", folder, "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message=Test"]):
        subprocess.run([*git, *command], check=True, capture_output=True)
    return f"git+{folder.as_uri()}"


@pytest.mark.parametrize(("source", "runtime"), [(wheel, "micropython"), (git_url, "cpython")])
def test_init_and_sim(source, runtime, tmp_path):
    site = tmp_path / "site"
    subprocess.run(
        [*PIP, "install", *OFFLINE, "--target", site, source(tmp_path / "src")], check=True
    )
    # Without `site`, the editable install's path file is not read.
    path = os.pathsep.join([str(site), sysconfig.get_path("purelib")])
    env = {**os.environ, "PYTHONPATH": path, "MICROPYTHON": find_micropython()}
    stimloop = [sys.executable, "-S", site / "bin" / "stimloop"]
    sim = ["sim", "cycling.toml", "--seconds", "6", "--runtime", runtime, "--out", "run"]
    for command in (["init", "cycling"], sim):
        subprocess.run([*stimloop, *command], cwd=tmp_path, env=env, check=True)
    assert len((tmp_path / "run/pulses.csv").read_text().splitlines()) > 20
    assert (tmp_path / "run/report.html").exists()
