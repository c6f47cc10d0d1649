import sys
from contextlib import chdir, suppress
from unittest import mock

import pytest

from stimloop import starters
from stimloop.bench.board import PowerLost
from stimloop.device import circuitpython
from stimloop.modes.scenario import Scenario
from support import adafruit
from support.plugged import plugged
from support.runs import Pedaller, starter

PROFILE = starters.path_of("cycling")


@pytest.fixture
def drive(tmp_path):
    (tmp_path / "boot_out.txt").write_text("Adafruit CircuitPython 9.2.1")
    return tmp_path


class FromTheDrive:
    """Runs code.py with nothing of the firmware but what is on the drive."""

    def __init__(self, drive):
        self._drive = drive

    def boot(self, board, disk):
        with (
            adafruit.fresh_ports(adafruit.modules(board), whole=True),
            mock.patch.object(sys, "path", [str(self._drive / "lib"), *sys.path]),
            mock.patch.object(sys, "dont_write_bytecode", True),
            chdir(self._drive),
        ):
            with suppress(PowerLost, KeyboardInterrupt):
                exec((self._drive / "code.py").read_text(), {})
            for name in adafruit.ON_A_BOARD:
                assert str(self._drive) in sys.modules[name].__file__


def test_what_is_put_on_the_drive_stimulates_a_ride(cli, drive):
    assert cli("flash", PROFILE, "--circuitpython", "--device", drive).code == 0
    with mock.patch("stimloop.modes.scenario._BOOT_S", 3.5):
        bench = Scenario(starter(), Pedaller(), 5).set_up()
    bench.run(FromTheDrive(drive))
    assert {pulse.channel for pulse in bench.pulses} == {1, 2}


def test_another_program_is_kept_and_stale_files_go(cli, drive):
    (drive / "code.py").write_text("mine")
    (drive / "lib/stimcore").mkdir(parents=True)
    (drive / "lib/stimcore/old.py").touch()
    for _ in range(2):
        assert cli("flash", PROFILE, "--circuitpython", "--device", drive).code == 0
    assert (drive / "code_before_stimloop.py").read_text() == "mine"
    assert not (drive / "lib/stimcore/old.py").exists()
    (drive / "code.py").write_text("mine too")
    assert cli("flash", PROFILE, "--circuitpython", "--device", drive).code == 2
    assert (drive / "code.py").read_text() == "mine too"


def test_a_deployment_that_is_cut_short_leaves_nothing_to_run(cli, drive):
    cli("flash", PROFILE, "--circuitpython", "--device", drive)
    with mock.patch("os.fsync", side_effect=[None] * 9 + [OSError(28, "No space left")]):
        outcome = cli("flash", PROFILE, "--circuitpython", "--device", drive)
    assert (outcome.code, (drive / "code.py").exists()) == (2, False)


def test_a_folder_that_is_no_board_is_left_alone(cli, tmp_path):
    outcome = cli("flash", PROFILE, "--circuitpython", "--device", tmp_path)
    assert (outcome.code, list(tmp_path.iterdir())) == (2, [])


def test_a_board_without_a_drive_is_reached_at_its_prompt(cli, monkeypatch, tmp_path):
    """MicroPython stands in for CircuitPython, which took its raw prompt from it."""
    with plugged(tmp_path) as (board, _):
        outcome = cli("flash", PROFILE, "--circuitpython", "--device", board.port)
        assert (outcome.code, "it runs micropython" in outcome.err) == (2, True)
        monkeypatch.setattr(circuitpython, "INTERPRETER", "micropython")
        board.like_circuitpython = True
        for name in ("old", "new"):
            files = {f"lib/stimcore/wire/{name}.py": b"# \xc2\xb5s", "code.py": b"stimboard.ports"}
            circuitpython.put(board.port, files, lambda done: None)
        with circuitpython.deploy.prompt(board.port, "", "") as prompt:
            assert prompt.eval("__import__('os').listdir('lib/stimcore/wire')") == ["new.py"]
            assert prompt.fs_readfile("lib/stimcore/wire/new.py").decode() == "# µs"
