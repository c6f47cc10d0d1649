"""A walker who stops or sits gets no burst for nothing, and a planned stop cuts no swing."""

import runpy
from dataclasses import replace

import numpy as np
import pytest

from stimcore import reasons, records
from stimcore.engine import Engine
from stimcore.modes.dropfoot import HEEL_UP, detector, mode
from stimloop.bench.bodies.foreign import load_body
from stimloop.modes.dropfoot.missteps import cut_swings_s
from stimloop.modes.dropfoot.walker import Walker
from stimloop.modes.faults import Injection
from support import reference
from support.runs import ride, starter

NEVER = 1 << 29


def walk(seconds, prepare=None, *, body, profile=None, **options):
    profile = profile or starter("dropfoot")
    return ride(seconds, prepare, profile=profile, body=body, intensity_percent=100, **options)


def steps_s(run):
    """Return a row for each step: when the heel left the floor, and when the foot landed."""
    edges = np.flatnonzero(np.diff(run.signals["heel_down"])) + 1
    return run.time_s[edges[: len(edges) // 2 * 2]].reshape(-1, 2)


def covers(run, step_s):
    first_s, last_s = run.pulses.bursts().T
    return ((first_s < step_s[0] + 0.2) & (last_s > step_s[1])).any()


@pytest.mark.parametrize(
    ("share", "delay_ms", "resume_s", "step_ms"),
    [(0.55, 100, 8, 0), (0.55, 250, 5, 0), (0.3, 180, 5.5, 12), (0.1, 250, 8, 12)],
)
def test_toes_that_fall_in_a_stop_start_no_burst(share, delay_ms, resume_s, step_ms):
    profile = starter("dropfoot")
    profile["channel"].append(profile["channel"][0] | {"number": 2, "muscle": "peroneus_left"})
    body = Walker(stop_s=4, resume_s=resume_s, resting_share=share, delay_ms=delay_ms)
    run, _ = walk(resume_s + 1.2, body=body, profile=profile, step_ms=step_ms)
    standing = (run.time_s > 4.2) & (run.time_s < resume_s)
    assert run.signals["dorsiflexion_deg"][standing].max() > 25 * share
    assert len(run.pulses.bursts()) == len(steps_s(run)) == 3
    assert all(covers(run, step_s) for step_s in steps_s(run))
    assert not run.stops


@pytest.mark.parametrize(("name", "bursts"), [("Stops", 4), ("Sits", 7)])
def test_another_model_gets_one_burst_for_each_step_or_lift_of_the_heel(name, bursts):
    body = load_body(f"{reference('bodies', 'walkers.py')}:{name}")
    run, _ = walk(31.5 if name == "Sits" else 14, body=body)
    assert len(run.pulses.bursts()) == bursts
    assert not run.breaches


@pytest.mark.parametrize(("trigger", "resume_s"), [("sensor", 14.2), ("heel_switch", 13.4)])
def test_three_lifts_of_the_heel_lead_to_a_hold_that_the_next_step_ends(trigger, resume_s):
    walker = Walker(stop_s=3, resume_s=resume_s)
    run, _ = walk(
        resume_s + 1.2,
        lambda bench: bench.at(resume_s - 0.4, lambda: setattr(bench, "body", walker)),
        body=walker,
        profile=starter("dropfoot", dropfoot={"trigger": trigger}),
        faults=[Injection("heel-fidgets", 2.5)],
    )
    assert len(run.pulses.bursts()) == 1 + 3 + 1
    (hold,) = run.stops
    assert (hold.reason, hold.tripped) == ("no_steps", False)
    assert hold.end_s < resume_s + 0.2
    assert covers(run, steps_s(run)[-1])


def another_model(**traits):
    walker = runpy.run_path(str(reference("bodies", "walkers.py")))["Walker"]
    return type("Variant", (walker,), traits)()


def test_someone_who_fidgets_now_and_then_walks_off_at_the_usual_current():
    body = another_model(bouts=((1, 4), (18, 99)), heel_lifts_s=(7, 11, 15), delay_s=0.1)
    run, _ = walk(19, body=body)
    assert run.pulses.current_ma[run.pulses.time_s > 18].max() == 40
    assert not run.stops


@pytest.mark.parametrize(
    ("stride_m", "stride_s", "push_off_deg"), [(0.3, 1.6, -6), (0.4, 3.2, -12), (0.2, 2, -10)]
)
def test_short_steps_are_steps(stride_m, stride_s, push_off_deg):
    body = another_model(
        stride_m=stride_m, stride_s=stride_s, push_off_deg=push_off_deg, delay_s=0.15
    )
    run, _ = walk(2 + 5 * stride_s, body=body)
    swings_s = run.time_s[(run.signals["swinging"] > 0) & (run.signals["strides"] > 2)]
    assert (abs(swings_s[:, None] - run.pulses.time_s).min(axis=1) < 0.03).mean() > 0.9
    assert "no_steps" not in [stop.reason for stop in run.stops]


def test_a_heel_switch_that_opens_only_briefly_loses_no_step():
    engine = Engine(starter("dropfoot", dropfoot={"trigger": "heel_switch"}))
    sample, stimulated = records.Sample(2), set()
    sample.command, sample.elapsed_ms = records.START, 10
    for now_ms in range(0, 11_000, 10):
        stride, into_ms = divmod(now_ms, 1100)
        sample.values[0] = int(into_ms < 800)
        if engine.step(sample).current_ua[0] and into_ms == 850:
            stimulated.add(stride)
        sample.command = records.NO_COMMAND
    assert len(stimulated) == 10


def test_the_monitor_sees_bursts_that_set_one_another_off(monkeypatch, breaches_allowed):
    monkeypatch.setattr(detector, "_BELOW_FLOOR_MDEG", -NEVER)
    monkeypatch.setattr(detector, "_HELD_BELOW_FLOOR_MDEG", -NEVER)
    monkeypatch.setattr(mode, "RELAXING_MS", -NEVER)
    monkeypatch.setattr(detector.Detector, "_begin_step", lambda self: self._enter(HEEL_UP))
    run, _ = walk(9, body=Walker(stop_s=4, delay_ms=200))
    assert ["toes' fall" in breach.what for breach in run.breaches] == [True]


@pytest.mark.parametrize("at_s", [3.45, 3.75, 3.95, 4.45])
@pytest.mark.parametrize(
    ("fault", "reason"), [("pause-pressed", "paused"), ("battery-low", "low_battery")]
)
def test_a_planned_stop_lets_the_step_finish(fault, reason, at_s):
    profile = starter("dropfoot", board={"battery_pin": 35})
    run, _ = walk(6.5, body=Walker(), profile=profile, faults=[Injection(fault, at_s)])
    (stop,) = run.stops
    begun_s = [step_s for step_s in steps_s(run) if step_s[0] < stop.time_s]
    assert stop.reason == reason
    assert all(covers(run, step_s) for step_s in begun_s)
    assert run.pulses.time_s[-1] < begun_s[-1][1] + 0.3
    assert begun_s[-1][0] < at_s + 0.35
    assert not run.breaches


def test_the_stop_button_does_not_wait_and_the_monitor_would_object_if_a_pause_did_not():
    run, _ = walk(4.5, body=Walker(), faults=[Injection("stop-wire-cut", 3.7)])
    assert run.pulses.time_s[-1] < 3.75
    assert not run.breaches
    paused = replace(run, stops=[replace(run.stops[0], reason="paused")])
    assert len(cut_swings_s(paused, run.pulses)) == 1
    standing = replace(paused, signals=run.signals | {"swinging": 0 * run.time_s})
    assert not len(cut_swings_s(standing, run.pulses))
    del paused.signals["heel_down"]  # as in a recording
    assert len(cut_swings_s(paused, run.pulses)) == 1


@pytest.mark.parametrize("tick_ms", [10, 20])
@pytest.mark.parametrize(("heel_up_ms", "stride_ms"), [(500, 760), (1430, 2600), (1700, 2000)])
def test_the_time_limit_falls_between_two_steps(heel_up_ms, stride_ms, tick_ms):
    """A long fall leaves the quick walker no gap between bursts."""
    settings = {"trigger": "heel_switch", "fall_ms": 300 if stride_ms < 1000 else 0}
    for offset_ms in range(0, stride_ms, 200):
        engine = Engine(starter("dropfoot", dropfoot=settings, limits={"max_run_min": 1}))
        sample, now_ms = records.Sample(2), 0
        sample.command, sample.elapsed_ms = records.START, tick_ms
        while not engine.reason:
            now_ms += tick_ms
            into_ms = (now_ms + offset_ms) % stride_ms
            sample.values[0] = int(into_ms >= heel_up_ms or now_ms < 50_000)
            engine.step(sample)
            sample.command = records.NO_COMMAND
        assert engine.reason == reasons.TIME_LIMIT
        assert 57_000 < now_ms < 60_000
        assert into_ms >= heel_up_ms or into_ms < tick_ms


def test_the_starter_allows_a_waking_day():
    engine, sample = Engine(starter("dropfoot")), records.Sample(7)
    sample.command = records.START
    engine.step(sample)
    assert 17.9 * 3_600_000 < engine.gate.remaining_ms < 2**30
