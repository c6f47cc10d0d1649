"""`stimloop tether`, between boards on the bench and a stimulator on a pseudo-terminal."""

import signal
import threading
import time
from collections import deque
from contextlib import ExitStack, contextmanager, nullcontext

import numpy as np
import pytest

from stimloop.bench.bench import KEY
from stimloop.bench.rigs import rig_for
from stimloop.bench.usb_socket import usb_socket
from stimloop.device.device import Device
from stimloop.device.virtual import VirtualBle
from stimloop.files.profile import profile_text
from stimloop.live import keyboard
from support.boards import powered
from support.real_time import despite_stalls, plugged, started, trips
from support.runs import Pedaller, starter

PERIOD_S = 1 / 30


def sensing(name="cycling", **tables):
    return starter(name, board={"sensors_only": True}, stimulator={"model": "p24"}, **tables)


def only(profile, position):
    return {**profile, "channel": [profile["channel"][position]]}


def tether_words(profile, folder, port, *boards):
    (folder / "profile.toml").write_text(profile_text(profile))
    devices = [word for board in boards for word in ("--device", board)]
    return ["tether", folder / "profile.toml", "--port", port, "--out", folder / "out", *devices]


@contextmanager
def boards_in_range(monkeypatch, *profiles, body=None, realtime=True, checked=True):
    """Boards named 0, 1 and so on, behind the virtual radio. Yield their benches."""
    with ExitStack() as stack:
        lives = [
            stack.enter_context(
                powered(
                    profile,
                    body,
                    realtime=realtime,
                    prepare=lambda bench: setattr(bench, "checked", checked),
                )
            )
            for profile in profiles
        ]
        monkeypatch.setattr(Device, "connect", lambda n: Device(VirtualBle(lives[int(n)]), KEY))
        yield lives


@contextmanager
def operator(monkeypatch, script):
    """Run `script(typed)` beside the command, once that asks for keys, and then quit."""
    typed, failures = deque(), []

    def act():
        try:
            script(typed)
        except AssertionError as failure:
            failures.append(failure)
        finally:
            typed.append("q")

    def typed_keys():
        threading.Thread(target=act, daemon=True).start()
        return nullcontext(typed)

    monkeypatch.setattr(keyboard, "typed_keys", typed_keys)
    yield
    if failures:
        raise failures[0]


@despite_stalls
def test_a_ride_from_two_boards_holds_when_one_goes_silent(cli, monkeypatch, tmp_path):
    profile, silenced_s = sensing(), []

    def script(typed):
        time.sleep(1.5)
        typed.append("g")
        stimulator.wait_for_burst(120, timeout_s=20)
        with lives[1].paused() as bench:
            bench.board.radio.silent = True
        silenced_s.append(time.monotonic())
        time.sleep(1.2)

    with (
        plugged("p24") as stimulator,
        boards_in_range(monkeypatch, only(profile, 0), only(profile, 1)) as lives,
        operator(monkeypatch, script),
    ):
        outcome = cli(*tether_words(profile, tmp_path, stimulator.name, 0, 1))
    assert (outcome.code, trips(tmp_path)) == (0, ["board_lost"]), outcome.err
    assert "Running, at 0 %." in outcome.err
    assert stimulator.times_s()[-1] < silenced_s[0] + 0.1 + 0.01
    for channel in (1, 2):
        times_s = np.array(stimulator.times_s(channel))
        onsets_s = times_s[1:][np.diff(times_s) > 0.2]
        assert np.diff(onsets_s).mean() == pytest.approx(60 / 50, abs=0.06)
    assert not any(live.bench.pulses for live in lives)
    assert cli("verify", tmp_path / "out/run.slog").code == 0


@despite_stalls
def test_a_pulled_cable_trips_and_ends_with_the_remedy_and_the_report(cli, monkeypatch, tmp_path):
    def script(typed):
        time.sleep(1)
        typed.append("g")
        stimulator.wait_for_burst(timeout_s=10)
        stimulator.unplug()
        time.sleep(3)

    with (
        plugged("p24") as stimulator,
        boards_in_range(monkeypatch, sensing()),
        operator(monkeypatch, script),
    ):
        outcome = cli(*tether_words(sensing(), tmp_path, stimulator.name, 0))
    assert (outcome.code, trips(tmp_path)) == (2, ["stimulator_silent"])
    assert "Plug the cable back in" in outcome.err


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP])
@despite_stalls
def test_a_dead_or_paused_tether_ends_the_current_and_leaves_no_backlog(blow, tmp_path):
    with (
        plugged("p24") as stimulator,
        powered(sensing(), Pedaller(), realtime=True) as live,
        usb_socket(live) as board,
        started(*tether_words(sensing(), tmp_path, stimulator.name, board)) as tether,
    ):
        assert tether.stderr.readline().startswith("Keys")
        assert tether.stderr.readline().startswith("Idle")
        time.sleep(0.6)
        print("g", end="", file=tether.stdin, flush=True)
        stimulator.wait_for_burst(20, timeout_s=15)
        tether.send_signal(blow)
        struck_s = time.monotonic()
        time.sleep(0.6)
        tether.send_signal(signal.SIGCONT)
        time.sleep(1.5)
        assert stimulator.times_s()[-1] < struck_s + PERIOD_S
        if blow == signal.SIGSTOP:
            tether.stdin.close()
            assert (tether.wait(90), trips(tmp_path)) == (0, ["late_step"])
    assert (tmp_path / "out/run.slog").stat().st_size > 0


def emg(gain):
    return sensing("emg", channels={"gain": gain, "threshold_uv": 11.5, "strongest_count": 19})


@pytest.mark.parametrize(
    ("ours", "theirs", "words"),
    [
        (sensing, lambda: [starter()], "Set sensors_only = true"),
        (sensing, lambda: [{**sensing(), "participant": "P2"}], "its participant is 'P2'"),
        (sensing, lambda: [only(sensing(), 0)], "no board senses thigh_right"),
        (sensing, lambda: [sensing(), sensing()], "2 boards sense thigh_left"),
        (lambda: emg(13_000), lambda: [emg(9000)], "senses channel 1 otherwise"),
        (lambda: sensing("emg-contralateral"), list, "cannot blank"),
    ],
)
def test_boards_that_do_not_fit_the_profile_are_refused(
    cli, monkeypatch, tmp_path, ours, theirs, words
):
    boards = theirs()
    body = rig_for(ours()).default_body(ours())
    with boards_in_range(monkeypatch, *boards, body=body, realtime=False):
        outcome = cli(*tether_words(ours(), tmp_path, "unused", *range(len(boards))))
    assert (outcome.code, words in outcome.err) == (2, True), outcome.err
    assert not (tmp_path / "out").exists()


def test_an_unchecked_board_is_refused_and_an_earlier_log_is_kept(cli, monkeypatch, tmp_path):
    words = tether_words(sensing(), tmp_path, "unused", 0)
    with boards_in_range(monkeypatch, sensing(), realtime=False, checked=False):
        assert "first-use checks" in cli(*words).err
    (tmp_path / "out").mkdir()
    (tmp_path / "out/run.slog").write_text("yesterday")
    assert "never replaced" in cli(*words).err
    assert (tmp_path / "out/run.slog").read_text() == "yesterday"
