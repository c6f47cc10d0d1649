"""A command that cannot finish says why, and leaves nothing behind."""

import os
import re
import signal
from contextlib import contextmanager, redirect_stdout, suppress

import pytest

from stimloop import starters

resource = pytest.importorskip("resource", reason="only Unix can limit the size of files")

COMMANDS = {
    "init": "init cycling --out out/new.toml",
    "sim": "sim profile.toml --seconds 5 --out out",
    "csv": "export ride.csv --out out/ride.csv",
    "mat": "export ride.csv --out out/ride.mat",
    "parquet": "export ride.csv --out out/ride.parquet",
    "edf": "export ride.csv --out out/ride.edf",
}


@pytest.fixture(autouse=True)
def _given_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "profile.toml").write_bytes(starters.path_of("cycling").read_bytes())
    rows = "".join(f"{n / 100},{n % 90}\n" for n in range(9000))
    (tmp_path / "ride.csv").write_text("time_s,thigh_left_deg\n" + rows)


@contextmanager
def files_of_at_most(size_bytes):
    earlier = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, earlier[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, earlier)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_full_disk_is_named(cli, command):
    with files_of_at_most(20_000 if command == "sim" else 1000):
        code, _, error = cli(*COMMANDS[command].split())
    assert code == 2
    assert re.fullmatch(r"error: .*out\S*: cannot be written .* Make room on the disk.\n", error)
    assert sorted(os.listdir()) == ["profile.toml", "ride.csv"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_printing_to_a_full_disk_is_named(cli):
    with suppress(OSError), open("/dev/full", "w") as full, redirect_stdout(full):
        code, _, error = cli("inspect", "ride.csv")
    assert (code, error) == (2, "error: No space left on device. Make room on the disk.\n")


def test_a_request_to_terminate_leaves_no_hidden_folder(cli, monkeypatch):
    def terminate(*_):
        assert any(name.startswith(".stimloop") for name in os.listdir())
        signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr("stimloop.files.output._move_files", terminate)
    code, _, error = cli(*COMMANDS["csv"].split())
    assert (code, error.strip()) == (143, "error: Terminated before the command had finished.")
    assert sorted(os.listdir()) == ["profile.toml", "ride.csv"]
