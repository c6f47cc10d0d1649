"""A board that computes slowly, or stops to collect its garbage."""

import numpy as np
import pytest

from stimcore import records
from stimcore.modes.cycling.settings import ADJUST_BALANCE_PERCENT
from stimcore.wire import link as wire
from stimloop.bench.laptop import Laptop
from support.runs import Pedaller, ride, starter

MANUAL = {"warm_up_s": 0, "target_rpm": None}


@pytest.mark.parametrize("model", ["rehastim2", "p24"])
@pytest.mark.parametrize("frequency_hz", [30, 40])
@pytest.mark.parametrize("step_ms", [8, 12, 15])
def test_the_frequency_holds(model, frequency_hz, step_ms):
    profile = starter(stimulator={"model": model, "frequency_hz": frequency_hz})
    run, _ = ride(12, profile=profile, body=Pedaller(rpm=40), step_ms=step_ms)
    gaps_s = np.diff(run.pulses.on(1).time_s)
    assert 1 / gaps_s[gaps_s < 0.1].mean() == pytest.approx(frequency_hz, rel=0.05)
    assert not run.trips


def test_a_board_too_slow_ever_to_decide_in_time_trips_and_is_not_just_silent():
    def start_slowing(bench):
        bench.at(6, lambda: setattr(bench.board, "step_ms", 35))

    run, _ = ride(7, start_slowing)
    assert [(trip.reason, trip.time_s < 6.3) for trip in run.trips] == [("late_step", True)]


def adjusted_often(bench):
    """A laptop watches, sends heartbeats, and asks for the same balance five times a second."""
    laptop = Laptop(bench)

    def adjust():
        laptop.request(records.ADJUST, ADJUST_BALANCE_PERCENT, 0)
        bench.timeline.after(200_000, adjust)

    def begin():
        laptop.request(wire.WATCH, 1, 100)
        laptop.keep_beating()
        bench.timeline.after(200_000, adjust)

    laptop.connect(begin)


@pytest.mark.parametrize("step_ms", [4, 12])
@pytest.mark.parametrize(("name", "most_lost"), [("cycling", 0), ("cycling-six", 1)])
def test_a_collection_costs_at_most_one_pulse_and_no_hold(name, most_lost, step_ms):
    profile = starter(name, stimulator={"model": "p24"}, cycling=MANUAL)
    run, bench = ride(40, adjusted_often, profile=profile, body=Pedaller(rpm=35), step_ms=step_ms)
    collections_s = [bench.body_time_s(each) for each in bench.board.collections_us]
    collections_s = [each for each in collections_s if 10 < each < 39]
    assert len(collections_s) > 5
    assert [stop for stop in run.stops if stop.time_s > 10] == []
    period_s = 1 / profile["stimulator"]["frequency_hz"]
    for channel in profile["channel"]:
        time_s = run.pulses.on(channel["number"]).time_s
        gaps_s = np.diff(time_s)[np.searchsorted(time_s[1:-1], collections_s)]
        assert np.rint(gaps_s[gaps_s < 0.3] / period_s).max(initial=1) <= 1 + most_lost


@pytest.mark.parametrize("before_ms", [-2, 2, 6, 10])
def test_a_short_press_on_stop_is_not_lost_in_a_collection(before_ms):
    _, bench = ride(9, adjusted_often, step_ms=12)
    pressed_s = bench.body_time_s(bench.board.collections_us[-2]) - before_ms / 1000

    def press_then(bench):
        adjusted_often(bench)
        bench.press("start", pressed_s, 0.06)

    run, _ = ride(9, press_then, step_ms=12)
    assert pressed_s - 1 < run.pulses.time_s[-1] < pressed_s + 0.05
