"""The whole firmware on the bench, judged at the electrodes."""

import numpy as np
import pytest

from stimcore.devices import MODELS
from stimloop import starters
from stimloop.bench.runtimes import MicroPython
from stimloop.modes.cycling.rider import Rider
from stimloop.modes.faults import parse
from stimloop.modes.rig import rig_for
from support.runs import Pedaller, ride, starter

BSGONIO = {"estimator": "bsgonio", "muscle_delay_ms": 0}


@pytest.mark.parametrize("name", ["cycling", "cycling-sijobert", "cycling-six", "dropfoot"])
def test_micropython_gives_the_same_pulses_and_log_without_allocating(name):
    profile = {**starter(name), "participant": "Zoë 王" * 9}
    rig = rig_for(profile)
    ours, bench = ride(10, profile=profile, body=rig.default_body(profile))
    theirs, micro_bench = ride(
        10, profile=profile, body=rig.default_body(profile), runtime=MicroPython(), lock_heap=True
    )
    assert len(bench.pulses) > 50
    assert micro_bench.pulses == bench.pulses
    assert theirs.log.boots[0].header["platform"].startswith("micropython")
    assert theirs.log.boots[0].records == ours.log.boots[0].records
    assert np.array_equal(theirs.log.boots[0].values, ours.log.boots[0].values)


def test_the_seed_repeats_a_run_and_the_wrap_changes_nothing():
    pulses = ride(10, wrap_after_s=6.1)[1].pulses
    assert ride(10, wrap_after_s=100)[1].pulses == pulses
    assert ride(10, seed=1)[1].pulses != pulses


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("frequency_hz", [20, 30, 40])
def test_pulses_in_a_burst_average_the_frequency(model, frequency_hz):
    profile = starter(stimulator={"model": model, "frequency_hz": frequency_hz})
    gaps_s = np.diff(ride(25, profile=profile, body=Pedaller(rpm=35))[0].pulses.on(1).time_s)
    assert 1 / gaps_s[gaps_s < 0.1].mean() == pytest.approx(frequency_hz, rel=0.02)


@pytest.mark.parametrize("cycling", [{}, BSGONIO, {**BSGONIO, "published": True}])
def test_the_last_pulse_comes_within_a_second_of_a_stop_anywhere_in_the_cycle(cycling):
    for stop_s in np.linspace(6, 7.2, 12, endpoint=False):
        body = Pedaller(stop_s=stop_s)
        run, _ = ride(stop_s + 2, profile=starter(cycling=cycling), body=body)
        assert stop_s - 0.4 < run.pulses.time_s[-1] < stop_s + 1
        assert not run.trips


@pytest.mark.parametrize("cycling", [{}, BSGONIO])
def test_legs_that_never_move_get_no_pulse_and_no_trip(cycling):
    run, _ = ride(20, profile=starter(cycling=cycling), body=Pedaller(stop_s=0))
    assert (len(run.pulses), run.trips) == (0, [])


@pytest.mark.parametrize(("intensity_percent", "top_ma"), [(0, 20), (37, 48), (100, 100)])
def test_the_intensity_sets_the_ceiling(intensity_percent, top_ma):
    run, _ = ride(10, intensity_percent=intensity_percent)
    assert (run.pulses.current_ma[0], run.pulses.current_ma.max()) == (20, top_ma)


def test_any_mounting_and_zero_give_the_same_bursts():
    askew = {"along": [0, -0.8, 0.6], "front": "-x", "bus": 1}
    profile = starter(sensors={"thigh_left": askew}, board={"start_pin": 13})
    turned = ride(10, profile=profile, body=Pedaller(centre_deg=175))[0].pulses.on(1).bursts()
    assert turned == pytest.approx(ride(10)[0].pulses.on(1).bursts(), abs=0.06)


def test_a_sensor_that_resets_is_started_again_while_the_loop_goes_on():
    run, _ = ride(14, faults=[parse("imu-reset@6")])
    assert not run.trips
    assert "sensor_reset" in [hold.reason for hold in run.holds]
    assert run.log.boots[0].elapsed_ms[-1000:].max() <= 15
    resumed = run.pulses.time_s > 6.25
    assert run.pulses.time_s[resumed][0] > 6.7
    assert run.pulses.current_ma[resumed][0] == 20


def test_the_led_and_the_buzzer_tell_a_trip():
    run, bench = ride(8, faults=[parse("stop-wire-cut@5")])
    pins, trip_us = run.profile["board"], bench.time_us(5)

    def switch_ons(pin):
        return [time_us - trip_us for time_us, level in bench.board.outputs[pins[pin]] if level]

    assert 0 < min(each for each in switch_ons("buzzer_pin") if each > 0) < 50_000
    assert sum(0 < each < 2_000_000 for each in switch_ons("led_pin")) >= 9


@pytest.mark.parametrize(
    ("fault", "warned"), [("reboot", True), ("brown-out", True), ("stop-pressed", False)]
)
def test_a_restart_is_sounded_only_if_it_ended_a_run(fault, warned):
    faults = [parse(f"{fault}@2")] + ([] if warned else [parse("reboot@2.3")])
    run, bench = ride(3.5, faults=faults)
    changes = bench.board.outputs[run.profile["board"]["buzzer_pin"]]
    assert any(on and bench.body_time_s(time_us) > 2.3 for time_us, on in changes) == warned


def test_the_buzzer_counts_down_to_the_time_limit():
    run, bench = ride(61, profile=starter(limits={"max_run_min": 1}), body=Pedaller(stop_s=0))
    changes = bench.board.outputs[run.profile["board"]["buzzer_pin"]]
    beeps_s = {int(bench.body_time_s(time_us)) for time_us, level in changes if level}
    assert {30, 45} <= beeps_s <= {0, 30, 31, 45, 46, 60, 61}


@pytest.mark.parametrize("name", [name for name in starters.names() if "cycling" in name])
def test_the_rider_keeps_pedalling_after_the_assistant_lets_go(name):
    run, _ = ride(45, profile=starter(name), body=Rider(), intensity_percent=70)
    assert not run.trips
    assert run.signals["cadence_rpm"][-1000:].min() > 25


def test_the_rider_stops_if_the_windows_move_by_half_a_cycle():
    profile = starter(channels={"on_percent": 0, "off_percent": 40})
    run, _ = ride(45, profile=profile, body=Rider())
    assert len(run.pulses)
    assert np.abs(run.signals["cadence_rpm"][-1000:]).max() < 5
