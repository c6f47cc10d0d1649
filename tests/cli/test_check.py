"""What `stimloop check` says of windows and muscles, and what text may reach a terminal."""

import io
import sys

import pytest

from stimloop import load_profile, starters
from stimloop.cli.terminal import guarded_output, rich_console
from stimloop.files.profile import update_profile
from stimloop.modes import mode_of


def cautions(profile):
    return mode_of(profile).cautions(profile)


@pytest.fixture
def check(cli, tmp_path):
    def run(starter, participant="", delay_ms=None, **first_channel):
        path = tmp_path / "p.toml"
        path.write_bytes(starters.path_of(starter).read_bytes())
        changes = {("channel", 0, key): value for key, value in first_channel.items()}
        if delay_ms is not None:
            changes["cycling", "muscle_delay_ms"] = delay_ms
        update_profile(path, changes | {("participant",): participant})
        outcome = cli("check", path)
        assert outcome.code == 0
        return outcome.out

    return run


@pytest.mark.parametrize("name", starters.names())
def test_no_starter_gets_a_warning(name):
    assert cautions(load_profile(starters.path_of(name))) == []


def test_a_starter_is_written_for_the_board_that_is_named(cli, tmp_path):
    path = tmp_path / "p.toml"
    assert cli("init", "cycling", "--chip", "z80", "--out", path).code == 2
    assert cli("init", "cycling", "--chip", "esp32-s3", "--out", path).code == 0
    assert load_profile(path)["board"]["chip"] == "esp32-s3"


def test_each_window_is_shown_in_words(check):
    shown = check("cycling", on_percent=50, off_percent=90)
    assert "1 quadriceps_left: 50-90 %, from peak flexion to late extension" in shown
    assert "from 15° before peak flexion to peak extension" in check("cycling-sijobert")
    unknown = check("cycling", muscle="tibialis_left", on_percent=90, off_percent=50)
    assert "not judged" in unknown
    assert "Warning" not in unknown


@pytest.mark.parametrize("delay_ms", [0, 130])
@pytest.mark.parametrize(
    ("muscle", "on", "off"),
    [
        *(("quadriceps", 50, 90), ("quadriceps", 40, 90), ("vastus_lateralis", 30, 80)),
        *(("gluteus", 58, 94), ("hamstrings", 82, 18), ("hamstrings", 60, 10)),
    ],
)
def test_a_sound_window_passes_and_its_reverse_does_not(check, muscle, on, off, delay_ms):
    same = {"muscle": f"{muscle}_left", "delay_ms": delay_ms}
    assert "Warning" not in check("cycling", on_percent=on, off_percent=off, **same)
    shown = check("cycling", on_percent=off, off_percent=on, **same)
    assert f"Warning: Channel 1, {muscle}_left, opposes the crank" in shown
    assert "swapped?" in shown


def test_a_window_by_angle_suits_the_quadriceps_but_not_the_hamstrings(check):
    assert "Warning" not in check("cycling-sijobert", on_before_flexion_deg=30)
    shown = check("cycling-sijobert", delay_ms=130, muscle="hamstrings_left")
    assert "opposes the crank" in shown
    assert "swapped" not in shown


@pytest.mark.parametrize("mode", ["cycling", "emg", "dropfoot"])
def test_one_muscle_on_two_channels_gets_a_warning(mode):
    profile = load_profile(starters.path_of(mode))
    profile["channel"].append(profile["channel"][0] | {"number": 8})
    (caution,) = cautions(profile)
    assert "is named on channels 1 and 8" in caution


def test_control_characters_are_spelt_out(check):
    shown = check("cycling", "Zoë\x07\r\n\x9b\u202e", muscle="a\x08\n_left")
    assert r"for Zoë\x07\r\n\x9b\u202e, on" in shown
    assert shown.count(r"a\x08\n_left") == 2


def test_every_command_prints_through_the_guard(cli, tmp_path):
    name = tmp_path / "a\x1b[2J.toml"
    assert r"a\x1b[2J.toml: no such file" in cli("check", name).err
    assert r"a\x1b[2J.toml. Try it" in cli("init", "emg", "--out", name).out
    assert r"(\x1b[2J)" in cli("check", name, "\x1b[2J").err.replace("'", "")
    assert "Usage" in cli("--help").out


def test_rich_may_still_steer_the_terminal(monkeypatch):
    monkeypatch.setattr(sys, "stdout", terminal := io.StringIO())
    with guarded_output():
        rich_console(sys.stdout).file.write("\x1b[1m")
    assert terminal.getvalue() == "\x1b[1m"
