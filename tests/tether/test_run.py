"""`stimloop run`: Blinka's modules on a virtual board, and a stimulator on a pseudo-terminal."""

import time

import pytest

from stimloop.bench.bench import Bench
from stimloop.bench.fakes import _calls as calls
from stimloop.files.profile import profile_text
from stimloop.modes.rig import rig_for
from stimloop.workflows import linux_board  # noqa: F401
from support import adafruit
from support.real_time import despite_stalls, plugged, trips
from support.runs import Pedaller, starter


def run_on(bench, cli, folder, port):
    """Run the command with the bench's clock tied to the wall's."""
    board, timeline, call = bench.board, bench.timeline, adafruit.caller(bench.board)
    board.boot()
    zero_s = time.monotonic() - timeline.now_us / 1e6

    def timely(*request):
        behind_us = round((time.monotonic() - zero_s) * 1e6) - timeline.now_us
        time.sleep(max(-behind_us, 0) / 1e6)
        call(calls.SLEEP, max(behind_us, 0))
        return call(*request)

    (folder / "profile.toml").write_text(profile_text(bench.profile))
    with adafruit.fresh_ports(
        adafruit.pin_modules(board, timely) | adafruit.bus_modules(board, timely)
    ):
        return cli("run", folder / "profile.toml", "--port", port, "--out", folder / "out")


def bench_with(**tables):
    return Bench(starter(stimulator={"model": "p24"}, **tables), Pedaller(), rig_for, lead_in_s=1)


@despite_stalls
def test_a_ride_from_the_start_button_to_ctrl_c(cli, tmp_path):
    bench = bench_with()
    bench.press("start", 3.5)
    bench.at(9, lambda: bench.board.fail_next_call(calls.INTERRUPT))
    with plugged("p24") as stimulator:
        outcome = run_on(bench, cli, tmp_path, stimulator.name)
    assert (outcome.code, trips(tmp_path)) == (0, []), outcome.err
    assert min(len(stimulator.times_s(channel)) for channel in (1, 2)) > 25
    assert cli("verify", tmp_path / "out/run.slog").code == 0


@pytest.mark.parametrize(
    ("board", "words"),
    [({"chip": "other", "led_pin": 44}, "no GPIO 44"), ({}, "thigh_right does not answer")],
)
def test_wrong_wiring_is_named(cli, tmp_path, board, words):
    bench = bench_with(board=board)
    bench.sensors["thigh_right"].connected = False
    with plugged("p24") as stimulator:
        outcome = run_on(bench, cli, tmp_path, stimulator.name)
    assert (outcome.code, words in outcome.err) == (2, True), outcome.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("mode", "words"), [("emg", "no pulse counters"), ("cycling", "no pins")])
def test_what_this_computer_lacks_is_named(cli, tmp_path, mode, words):
    (tmp_path / "profile.toml").write_text(profile_text(starter(mode)))
    outcome = cli("run", tmp_path / "profile.toml", "--port", "unused", "--out", tmp_path / "out")
    assert (outcome.code, words in outcome.err) == (2, True), outcome.err
