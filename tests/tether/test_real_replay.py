"""`replay --port`: the real firmware in real time, straight to a stimulator or over the bridge."""

import csv
import signal
import time
from contextlib import contextmanager

import numpy as np
import pytest

from stimloop import starters
from support.real_time import despite_stalls, null_modem, plugged, started, trips, write_ride

PERIOD_S = 1 / 30


def profile_for(model, folder):
    path = folder / "profile.toml"
    path.write_text(
        starters.path_of("cycling").read_text().replace('= "rehastim2"', f'= "{model}"')
    )
    return path


def replay_words(model, folder, port, seconds):
    files = [profile_for(model, folder), write_ride(folder / "ride.csv", seconds)]
    return ["replay", *files, "--out", folder / "out", "--intensity", 10, "--port", port]


@contextmanager
def bridged_ride(model, folder, seconds):
    with (
        plugged(model) as stimulator,
        null_modem() as (board, bridge_end),
        started(
            "bridge", "--model", model, "--board", bridge_end, "--port", stimulator.name
        ) as bridge,
    ):
        bridge.stderr.readline()
        with started(*replay_words(model, folder, board, seconds), "--dummy-load") as firmware:
            yield stimulator, bridge, firmware


@pytest.mark.parametrize("model", ["rehastim2", "p24"])
@despite_stalls
def test_a_ride_over_the_bridge_writes_the_pulses_that_were_delivered(model, tmp_path):
    with bridged_ride(model, tmp_path, 6) as (stimulator, _, firmware):
        assert firmware.wait(90) == 0, firmware.stderr.read()
    assert trips(tmp_path) == []
    with (tmp_path / "out/pulses.csv").open() as file:
        rows = list(csv.DictReader(file))
    written = [(int(r["channel"]), float(r["current_ma"]), int(r["width_us"])) for r in rows]
    delivered = [pulse[1:4] for pulse in stimulator.device.deliveries]
    assert written == delivered[: len(written)]
    assert len(delivered) - 4 <= len(written) > 100  # the last were in flight when the ride ended
    gaps_s = np.diff(stimulator.times_s(1))
    assert gaps_s[gaps_s < 0.1].mean() == pytest.approx(PERIOD_S, rel=0.03)


@pytest.mark.parametrize(
    ("model", "blow"), [("p24", signal.SIGKILL), ("rehastim2", signal.SIGSTOP)]
)
@despite_stalls
def test_a_dead_or_paused_bridge_ends_the_current_and_leaves_no_backlog(model, blow, tmp_path):
    with bridged_ride(model, tmp_path, 5) as (stimulator, bridge, firmware):
        stimulator.wait_for_burst()
        bridge.send_signal(blow)
        struck_s = time.monotonic()
        time.sleep(0.6)
        bridge.send_signal(signal.SIGCONT)
        assert firmware.wait(90) == 0
    assert stimulator.times_s()[-1] < struck_s + PERIOD_S
    assert trips(tmp_path) == ["stimulator_silent"]


@despite_stalls
def test_a_paused_replay_trips_and_leaves_no_backlog(tmp_path):
    with plugged("p24") as stimulator:
        words = replay_words("p24", tmp_path, stimulator.name, 5)
        with started(*words, "--dummy-load") as firmware:
            stimulator.wait_for_burst()
            firmware.send_signal(signal.SIGSTOP)
            struck_s = time.monotonic()
            time.sleep(0.6)
            firmware.send_signal(signal.SIGCONT)
            assert firmware.wait(90) == 0
    assert stimulator.times_s()[-1] < struck_s + PERIOD_S
    assert trips(tmp_path) == ["late_step"]


@despite_stalls
def test_a_pulled_cable_is_a_trip_with_its_remedy(tmp_path):
    with plugged("rehamove3") as stimulator:
        words = replay_words("rehamove3", tmp_path, stimulator.name, 4)
        with started(*words, "--dummy-load") as firmware:
            stimulator.wait_for_burst()
            stimulator.unplug()
            assert firmware.wait(90) == 0
    assert trips(tmp_path) == ["stimulator_silent"]
    assert "Check its cable" in (tmp_path / "out/summary.json").read_text()


@pytest.mark.parametrize(
    ("model", "present", "words"),
    [
        ("rehastim2", None, "choose ScienceMode"),
        ("rehastim2", "p24", "the port and the model are the right ones"),
        ("p24", "rehastim2", "is not a P24. Name the port"),
        ("rehamove3", "p24", "is not a RehaMove3. Name the port"),
    ],
)
def test_the_wrong_device_or_a_silent_one_is_refused(cli, tmp_path, model, present, words):
    with plugged(present) as stimulator:
        outcome = cli(*replay_words(model, tmp_path, stimulator.name, 3), "--dummy-load")
    assert (outcome.code, words in outcome.err) == (2, True), outcome.err
    assert not (tmp_path / "out").exists()
    assert not present or stimulator.device.deliveries == []


def test_a_port_is_not_even_opened_without_the_dummy_load(cli, tmp_path):
    outcome = cli(*replay_words("p24", tmp_path, tmp_path / "no port", 3))
    assert (outcome.code, "confirm that with --dummy-load" in outcome.err) == (2, True)
