"""Trains, lifted electrodes and loops: what the board does, and that the monitor can tell."""

import math
import random
from unittest.mock import patch

import numpy as np
import pytest

from campaign.case import NEVER, built_with
from stimcore import reasons
from stimcore.modes.emg.interference import TRAIN_MS, TrainGuard
from stimcore.modes.emg.lockout import Lockout
from stimloop.model.body import Pulse
from stimloop.modes.emg.front_end import BandPass, Comparator
from stimloop.modes.emg.pair import Pair, SurfaceEmg
from stimloop.modes.faults import Injection
from stimloop.modes.scenario import Scenario
from support.emg import Contraction, Repetitions, emg_profile


def regular_at_ms(crossings_ms, ticks_ms, rng):
    guard, now_ms, counted = TrainGuard(), 0, 0
    while now_ms < crossings_ms[-1]:
        elapsed_ms = rng.randint(*ticks_ms)
        now_ms += elapsed_ms
        count = int(np.searchsorted(crossings_ms, now_ms)) - counted
        counted += count
        if guard.update(count, elapsed_ms, now_ms) >= TRAIN_MS:
            return now_ms
    return math.inf


@pytest.mark.parametrize("ticks_ms", [(10, 10), (12, 14)])
@pytest.mark.parametrize("crossings", [1, 2, 3])
def test_a_train_is_found_within_two_seconds(crossings, ticks_ms):
    rng = random.Random(crossings)
    for hz in (8, 10, 12.5, 16, 20, 25, 30, 33.3, 35, 40, 45, 50):
        pulses_ms = 500 + np.arange(rng.random(), 3 * hz) * 1000 / hz
        crossings_ms = (pulses_ms[:, np.newaxis] + 3 * np.arange(crossings)).ravel()
        assert regular_at_ms(crossings_ms, ticks_ms, rng) <= 500 + 1950, hz


@pytest.mark.parametrize("effort", [0.2, 0.5, 1, 5])
def test_a_steady_effort_is_no_train(effort):
    rng, band_pass, comparator = random.Random(0), BandPass(1000), Comparator(1, 2600, 300)
    emg = SurfaceEmg(rng, 1000)
    counts = [comparator.count([band_pass.filter(emg.sample_mv(effort))]) for _ in range(60_000)]
    for ticks_ms in ((10, 10), (10, 20)):
        assert regular_at_ms(np.flatnonzero(counts), ticks_ms, rng) == math.inf


def locked_out_at_s(on_s, off_s):
    lockout = Lockout(10_000, times_bursts=True)
    for time_s in np.arange(0, 300, 0.02):
        if lockout.update(time_s % (on_s + off_s) < on_s, False, 20):
            return time_s
    return math.inf


@pytest.mark.parametrize(("on_s", "off_s"), [(9.5, 2), (5, 1.2), (3, 0.8), (1, 0.4), (0.5, 0.3)])
def test_repeated_exercise_is_never_locked_out(on_s, off_s):
    assert locked_out_at_s(on_s, off_s) == math.inf


@pytest.mark.parametrize(("on_s", "off_s"), [(9, 0.5), (5.7, 0.3), (1, 0.22), (0.2, 0.1), (99, 0)])
def test_short_gaps_do_not_renew_the_limit(on_s, off_s):
    assert 9.9 < locked_out_at_s(on_s, off_s) < 25


def drive(seconds, body, *faults, step_ms=4, **profile):
    faults = [Injection(name, 0.5) for name in faults]
    options = {"faults": faults, "intensity_percent": 100, "step_ms": step_ms}
    return Scenario(emg_profile(**profile), body, seconds, **options).run()


def seen(run):
    return [breach.what.partition(": ")[2] for breach in run.breaches]


@pytest.mark.parametrize("step_ms", [4, 12])
def test_a_long_contraction_is_a_named_hold_until_the_muscle_relaxes(step_ms):
    own, limits = {"number": 3}, {"max_burst_ms": 1000}
    run = drive(5.2, Repetitions(2.5, 1.5), own=own, limits=limits, step_ms=step_ms)
    [hold] = run.holds
    assert (hold.reason, seen(run)) == ("emg_locked_out", [])
    assert "3" in hold.culprit
    assert (hold.time_s, hold.end_s) == pytest.approx((1.5, 4.1), abs=0.1)
    assert len(run.pulses.bursts()) == 2


def test_the_monitor_sees_a_silent_lock_out(breaches_allowed):
    with patch.object(reasons, "EMG_LOCKED_OUT", reasons.NONE):
        run = drive(3, Contraction(), limits={"max_burst_ms": 1000})
    assert seen(run) == ["locked out, and the log does not say so"]


def test_the_monitor_sees_current_without_effort(breaches_allowed):
    body, fault = Contraction(math.inf), "emg-other-stimulator"
    assert seen(drive(4, body, fault)) == []
    with patch("stimcore.modes.emg.mode.TRAIN_MS", NEVER):
        assert seen(drive(4, body, fault)) == ["current without effort"]


def test_the_monitor_sees_too_great_a_share_of_the_time(breaches_allowed):
    body, limits = Repetitions(2.6, 0.33), {"max_burst_ms": 3000}
    [(target, unbounded)] = built_with(Lockout, _most_debt_ms=NEVER).items()
    with patch(target, unbounded):
        assert seen(drive(22, body, limits=limits)) == ["stimulated for too much of the time"]


def test_on_one_body_the_noise_of_a_falling_limb_cannot_keep_the_bursts_going():
    limits = {"max_burst_ms": 3000}
    run = drive(7, Contraction(0.5, 1), "emg-movement-noise", same_body=True, limits=limits)
    assert 2.5 < run.pulses.time_s[-1] < 4


def test_on_one_body_a_train_that_the_artefact_hides_is_found_in_the_first_rest():
    faults, limits = ("emg-artefact", "emg-other-stimulator"), {"max_burst_ms": 2400}
    run = drive(7, Contraction(math.inf), *faults, same_body=True, limits=limits)
    assert run.holds[-1].reason == "emg_regular"
    assert run.pulses.time_s[-1] < 3.1


@pytest.mark.parametrize("same_body", [False, True])
def test_the_pair_answers_to_current_at_rest(same_body):
    pair = Pair(emg_profile(same_body=same_body))
    rows = [
        pair.advance(
            ms / 1000, [] if ms % 50 else [Pulse(ms / 1000, 1, "quadriceps_right", 40, 400)]
        )
        for ms in range(1000)
    ]
    assert rows[-1]["effort_percent"] == 0
    assert rows[-1]["patient_deg"] > 20
    assert (max(row["emg_m1_mv"] for row in rows) > 1) == same_body
