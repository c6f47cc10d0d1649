from functools import cache

import numpy as np
import pytest

import stimloop
from support import reference, scorer
from support.pedalling import error_percent, follow, thigh_deg, turns_at


@cache
def legs_of(folder):
    """Return each leg's clock, angle, and baseline by the independent scorer."""
    score_phase, legs = scorer("score_phase"), []
    for path in sorted(reference("data", "cycling", folder).glob("*.csv")):
        ride = stimloop.read_recording(path)
        for angle in (ride.signals[f"thigh_{side}_deg"] for side in ("left", "right")):
            legs.append((ride.time_s, angle, score_phase.baseline(ride.time_s, angle)))
    return legs


@pytest.mark.parametrize(
    ("folder", "lead_ms", "most_loa", "most_wrong_percent"),
    [
        ("uci_dsa", 130, 2.2, 0.5),
        ("hugadb", 130, 5.5, 2),
        ("uci_dsa", 0, 1.7, 0.5),
        ("hugadb", 0, 4, 2),
    ],
)
def test_accuracy_on_real_rides(folder, lead_ms, most_loa, most_wrong_percent):
    legs, score_phase = legs_of(folder), scorer("score_phase")
    tally = score_phase.Tally()
    for time_s, angle, cycles in legs:
        fired_s, percents = stimloop.pedalling_events(time_s, angle, "tracker", lead_ms)
        tally += score_phase.pair(cycles, fired_s + lead_ms / 1000, percents)
    assert tally.summary()["absolute_loa"] <= most_loa
    assert 100 * (tally.missed + tally.extra) / tally.due <= most_wrong_percent


def lopsided(turns):
    """A crank that races through one part of the turn, as on a light flywheel."""
    return turns + 0.04 * np.sin(2 * np.pi * turns + 1) + 0.02 * np.sin(4 * np.pi * turns)


def as_sensed(angle_deg, clock_error, seed=0):
    """Add a board's noise, and the repeats and skips of a sensor with its own clock."""
    rng, ticks = np.random.default_rng(seed), np.arange(len(angle_deg))
    latest = np.floor((ticks + rng.uniform(-0.2, 0.2, len(ticks))) * (1 + clock_error))
    noise = rng.normal(0, 0.05, 2 * len(ticks))[latest.astype(int)]
    return np.interp(latest / (1 + clock_error), ticks, angle_deg) + noise


@pytest.mark.parametrize("rpm", [15, 30, 60, 100])
@pytest.mark.parametrize(("range_deg", "clock_error"), [(22, 0.03), (55, -0.03)])
def test_it_learns_a_lopsided_waveform_through_a_boards_sensing(rpm, range_deg, clock_error):
    turns = turns_at(rpm, 20 * 60 / rpm)
    angle = as_sensed(thigh_deg(lopsided(turns), range_deg), clock_error)
    (phase,), (cadence,) = follow("tracker", angle, lead_ms=150)
    error = np.abs(error_percent(phase, lopsided(turns + 0.15 * rpm / 60)))
    assert not np.isnan(phase[turns > 2]).any()
    assert np.percentile(error[turns > 10], 95) < 2.5
    assert cadence[turns > 10].mean() == pytest.approx(rpm, rel=0.01)


@pytest.mark.parametrize("start", np.arange(8) / 8)
def test_it_locks_within_a_turn_and_a_half(start):
    turns = turns_at(47, 8)
    (phase,), _ = follow("tracker", thigh_deg(turns + start), lead_ms=130)
    error = error_percent(phase, turns + start + 0.13 * 47 / 60)
    assert np.abs(error[turns > 1.5]).max() < 3


@pytest.mark.parametrize("rpms", [(15, 100), (100, 15)])
def test_it_follows_the_whole_range_of_cadence(rpms):
    turns = turns_at(np.interp(np.arange(6000), [1000, 5000], rpms), 60)
    (phase,), _ = follow("tracker", thigh_deg(turns), lead_ms=130)
    error = np.abs(error_percent(phase[:-13], turns[13:]))[turns[13:] > 3]
    assert error.max() < 7  # at 15 rpm, this is a change of half the cadence in one turn
    assert np.median(error) < 1.5


def test_it_admits_to_being_lost_after_a_splice_and_is_back_in_two_turns():
    turns = turns_at(50, 24)
    spliced = turns + 0.35 * (turns > 10.7)
    (phase,), _ = follow("tracker", thigh_deg(spliced))
    assert np.isnan(phase[(turns > 10.7) & (turns < 11.7)]).any()
    assert np.abs(error_percent(phase, spliced)[turns > 12.7]).max() < 4


def test_a_still_leg_takes_nothing_from_the_other():
    pedalling = thigh_deg(turns_at(50, 10))
    both, _ = follow("tracker", pedalling, 0 * pedalling)
    np.testing.assert_array_equal(both[0], follow("tracker", pedalling)[0][0])
    assert np.isnan(both[1]).all()
