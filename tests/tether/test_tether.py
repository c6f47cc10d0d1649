"""`stimloop tether`, between boards on the bench and a stimulator on a pseudo-terminal."""

import signal
import threading
import time
from collections import deque
from contextlib import ExitStack, contextmanager, nullcontext
from itertools import zip_longest

import numpy as np
import pytest

from stimcore.wire import sciencemode3
from stimloop.bench.bench import KEY
from stimloop.bench.transports import VirtualBle
from stimloop.bench.usb_socket import usb_socket
from stimloop.device.device import Device
from stimloop.files.profile import profile_text
from stimloop.model.errors import StimloopError
from stimloop.modes.rig import rig_for
from stimloop.tether import keyboard
from support.boards import connected, powered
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


def recorded(device, live, seconds):
    """Stream now, in virtual time, and have `watch` repeat that in real time.

    A live bench loses time on a busy machine, as a board's crystal never does.
    """
    start_s = live.now_s()
    stream = [(live.now_s() - start_s, status) for status in device.watch(seconds, 10)]

    def watch(interval_ms):
        zero_s = time.monotonic()
        device.silent_s = zero_s + stream[-1][0]
        for arrived_s, status in stream:
            time.sleep(max(zero_s + arrived_s - time.monotonic(), 0))
            yield status

    device.watch = watch


@contextmanager
def boards_in_range(monkeypatch, *profiles, body=None, checked=True, stream_s=()):
    """Boards named 0, 1 and so on, behind the virtual radio. Yield their Devices."""
    with ExitStack() as stack:
        devices = []
        for profile, seconds in zip_longest(profiles, stream_s):
            board = powered(profile, body, prepare=lambda b: setattr(b, "checked", checked))
            live = stack.enter_context(board)
            devices.append(Device(VirtualBle(live), KEY))
            if seconds:
                recorded(devices[-1], live, seconds)
        monkeypatch.setattr(Device, "connect", lambda name: devices[int(name)])
        yield devices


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
    profile = sensing()
    legs = only(profile, 0), only(profile, 1)

    def script(typed):
        time.sleep(1)
        typed.append("g")
        time.sleep(8.5)

    with (
        plugged("p24") as stimulator,
        boards_in_range(monkeypatch, *legs, stream_s=(10, 8)) as devices,
        operator(monkeypatch, script),
    ):
        outcome = cli(*tether_words(profile, tmp_path, stimulator.name, 0, 1))
    assert (outcome.code, trips(tmp_path)) == (0, ["board_lost"]), outcome.err
    assert "Running, at 0 %." in outcome.err
    assert -0.25 < stimulator.times_s()[-1] - devices[1].silent_s < 0.1
    for channel in (1, 2):
        times_s = np.array(stimulator.times_s(channel))
        onsets_s = times_s[1:][np.diff(times_s) > 0.2]
        assert np.diff(onsets_s).mean() == pytest.approx(60 / 50, abs=0.06)
    assert cli("verify", tmp_path / "out/run.slog").code == 0


@despite_stalls
def test_a_pulled_cable_trips_and_ends_with_the_remedy_and_the_report(cli, monkeypatch, tmp_path):
    def script(typed):
        time.sleep(1)
        typed.append("g")
        stimulator.wait_for_burst(timeout_s=10)
        stimulator.unplug()
        time.sleep(1)

    with (
        plugged("p24") as stimulator,
        boards_in_range(monkeypatch, sensing(), stream_s=[8]),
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
    with boards_in_range(monkeypatch, *boards, body=body):
        outcome = cli(*tether_words(ours(), tmp_path, "unused", *range(len(boards))))
    assert (outcome.code, words in outcome.err) == (2, True), outcome.err
    assert not (tmp_path / "out").exists()


def test_an_unchecked_board_is_refused_and_an_earlier_log_is_kept(cli, monkeypatch, tmp_path):
    words = tether_words(sensing(), tmp_path, "unused", 0)
    with boards_in_range(monkeypatch, sensing(), checked=False):
        assert "first-use checks" in cli(*words).err
    (tmp_path / "out").mkdir()
    (tmp_path / "out/run.slog").write_text("yesterday")
    assert "never replaced" in cli(*words).err
    assert (tmp_path / "out/run.slog").read_text() == "yesterday"


def test_a_board_that_only_senses_cannot_be_started_and_leaves_its_uart_alone():
    with connected(profile=sensing()) as (device, live):
        with pytest.raises(StimloopError, match="sensors_only"):
            device.start()
        with pytest.raises(StimloopError):
            device.test_burst(1, 20)
        with live.paused() as bench:
            bench.press("start", bench.now_s + 1.5)
        live.wait(4)
        assert device.status().reason == "sensors_only"
        assert (bench.pulses, bench.stimulator.state) == ([], sciencemode3.IDLE)
