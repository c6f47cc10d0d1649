"""The whole firmware, judged at the electrodes."""

import math

import numpy as np
import pytest

from stimloop.bench.runtimes import MicroPython
from stimloop.modes.faults import Injection
from support.emg import Contraction, emg_profile
from support.runs import ride

ECHOES = ("emg-artefact", "emg-m-wave")


def drive(seconds, body=None, faults=(), at_s=0.0, prepare=None, options=None, **profile):
    options = {"intensity_percent": 100, **(options or {})}
    faults = [Injection(name, at_s) for name in faults]
    profile, body = emg_profile(**profile), body or Contraction()
    return ride(seconds, prepare, profile=profile, body=body, faults=faults, **options)[0]


def reasons(stops):
    return [stop.reason for stop in stops]


def test_rest_gives_no_pulse_and_effort_a_train_at_the_set_frequency():
    pulses = drive(4, Contraction(1, 3)).pulses
    assert len(pulses.bursts()) == 1
    assert 1.02 < pulses.time_s[0] < 1.09
    assert 3 < pulses.time_s[-1] < 3.18
    assert (len(pulses) - 1) / np.ptp(pulses.time_s) == pytest.approx(40, rel=0.02)


def test_current_follows_effort_up_to_the_intensity():
    weak, strong = (drive(3, Contraction(effort=effort)).pulses for effort in (0.3, 1))
    assert np.median(weak.current_ma) < 0.6 * np.median(strong.current_ma)
    assert strong.current_ma.max() == 40
    assert drive(3, options={"intensity_percent": 50}).pulses.current_ma.max() == 22


def test_the_table_can_drive_the_width():
    own = {"drive": "width", "min_width_us": 100}
    weak, strong = (drive(3, Contraction(effort=effort), own=own).pulses for effort in (0.3, 1))
    assert 100 <= np.median(weak.width_us) < 0.7 * np.median(strong.width_us)
    assert strong.width_us.max() == 400
    assert set(weak.current_ma[20:]) == {40}


@pytest.mark.parametrize("own", [{"threshold_uv": 400, "gain": 2000}, {"gain": 500}])
def test_threshold_and_gain_reach_the_front_end(own):
    """At a gain of 500 the hysteresis is 60 µV, which a weak effort cannot span."""
    assert len(drive(2, Contraction(effort=0.3)).pulses) > 40
    assert len(drive(2, Contraction(effort=0.3), own=own).pulses) == 0


def test_a_second_comparator_doubles_the_count():
    one, two = (drive(2, comparators=n).log.boots[0].values.sum() for n in (1, 2))
    assert two == pytest.approx(2 * one, rel=0.1)


def test_an_uncalibrated_board_does_not_start():
    run = drive(1.5, own={"threshold_uv": None})
    assert reasons(run.trips) == ["not_calibrated"]
    assert len(run.pulses) == 0


@pytest.mark.parametrize("same_body", [False, True])
def test_counts_stay_exact_across_a_pause(same_body):
    def pause(bench):
        bench.at(1.0, lambda: bench.board.stall(50_000))

    options = {"profile": emg_profile(same_body=same_body), "intensity_percent": 100}
    run, bench = ride(2, pause, body=Contraction(0.5, 1.5), **options)
    boot = run.log.boots[0]
    assert boot.elapsed_ms.max() >= 50
    assert boot.values[:, int(same_body)].sum() == bench.inputs[0].edges() > 100
    assert not run.stops


def test_the_log_keeps_every_channels_counts_even_impossible_ones():
    options = {"profile": emg_profile(7), "faults": [Injection("emg-chatter", 1)]}
    run, bench = ride(1.5, body=Contraction(0.3, 0.8, muscles=7), **options)
    counts = run.log.boots[0].values
    assert counts[-1, 0] > 8
    assert list(counts[:, 1:].sum(axis=0)) == [each.edges() for each in bench.inputs[1:]]


@pytest.mark.parametrize(("driven", "latest_s"), [("current", 1.16), ("width", 1.2)])
def test_eight_channels_all_start_and_stop_promptly(driven, latest_s):
    pulses = drive(3, Contraction(1, 2, muscles=8), channels=8, own={"drive": driven}).pulses
    for number in range(1, 9):
        [(first_s, last_s)] = pulses.on(number).bursts()
        assert 1 < first_s < latest_s
        assert 2 < last_s < 2.23


@pytest.mark.parametrize(
    "profile",
    [{"channels": 8}, {"channels": 8, "detector": "window"}, {"channels": 2, "same_body": True}],
)
def test_micropython_gives_the_same_pulses_without_allocating(profile):
    here, there = (
        drive(2, Contraction(0.3, 1.5, muscles=8), options=options, **profile).pulses
        for options in ({}, {"runtime": MicroPython(), "lock_heap": True})
    )
    assert len(set(here.channel)) == profile["channels"]
    for column in ("time_s", "channel", "current_ma", "width_us"):
        assert np.array_equal(getattr(here, column), getattr(there, column))


@pytest.mark.parametrize("profile", [{}, {"detector": "window"}, {"same_body": True}])
def test_a_stuck_input_gives_no_current(profile):
    assert 0.9 < drive(2, faults=["emg-stuck"], at_s=1, **profile).pulses.time_s[-1] < 1.26


@pytest.mark.parametrize("same_body", [False, True])
def test_chatter_trips(same_body):
    run = drive(2, faults=["emg-chatter"], at_s=1, same_body=same_body)
    assert reasons(run.trips) == ["emg_chatter"]
    assert run.pulses.time_s[-1] < 1.06


def test_chatter_at_rest_gives_no_pulse():
    assert len(drive(1, Contraction(math.inf), ["emg-chatter"], at_s=0.503).pulses) == 0


@pytest.mark.parametrize("profile", [{}, {"same_body": True}, {"comparators": 2}])
@pytest.mark.parametrize("hz", [50, 60, 100, 120])
def test_hum_trips_within_a_second(hz, profile):
    run = drive(2, Contraction(math.inf), [f"emg-hum-{hz}"], at_s=0.5, **profile)
    assert reasons(run.trips) == ["emg_hum"]
    assert run.pulses.time_s[-1] < 1.5


@pytest.mark.parametrize("hz", [50, 120])
def test_hum_is_found_among_seven_working_muscles(hz):
    run = drive(2.5, Contraction(muscles=8), [f"emg-hum-{hz}"], at_s=1, channels=8)
    assert reasons(run.trips) == ["emg_hum"]
    assert run.pulses.time_s[-1] < 2


def test_a_lost_front_end_trips():
    run = drive(2, faults=["emg-dac-lost"], at_s=1)
    assert reasons(run.trips) == ["front_end_lost"]
    assert run.pulses.time_s[-1] < 1.1


def test_thresholds_come_back_after_a_brown_out():
    body = Contraction(math.inf, muscles=8)
    run = drive(1.5, body, ["emg-dac-reset"], at_s=0.5, channels=8)
    assert run.log.boots[0].values.sum() > 0
    assert run.pulses.time_s.max(initial=0) < 0.76


@pytest.mark.parametrize("detector", ["sliding", "window"])
@pytest.mark.parametrize(
    ("profile", "least_pulses"),
    [
        ({}, 32),
        ({"channels": 2}, 28),  # so little is open that a channel drops out now and then
        ({"channels": 4, "model": "p24"}, 30),
        ({"own": {"max_ma": 130}, "blank_ms": 5}, 32),  # the echoes far outlast the blank
    ],
)
def test_on_one_body_stimulation_ends_with_the_effort(detector, profile, least_pulses):
    body = Contraction(0.3, 3, muscles=4)
    run = drive(4.5, body, ECHOES, same_body=True, detector=detector, **profile)
    during = run.pulses.on(1).time_s
    assert np.sum((during > 1) & (during < 3)) >= least_pulses  # of 40
    assert run.pulses.time_s[-1] < 3.5
    assert not run.stops


@pytest.mark.parametrize("echo", ECHOES)
def test_without_blanking_stimulation_sustains_itself_until_it_is_held(echo):
    run = drive(6, Contraction(0.5, 1.5), [echo], hz=20, limits={"max_burst_ms": 4000})
    [(first_s, last_s)] = run.pulses.bursts()
    assert 2 < last_s - first_s <= 4
    assert reasons(run.holds) in (["emg_regular"], ["emg_locked_out"])


def test_on_one_body_a_long_effort_is_followed_by_a_rest():
    run = drive(6, same_body=True, rest_ms=1500, limits={"max_burst_ms": 3000})
    (first_s, last_s), (again_s, _) = run.pulses.bursts()
    assert 2.8 < last_s - first_s <= 3
    assert again_s - last_s >= 1.5
    assert reasons(run.holds) == ["resting"]
