import operator
import random

import numpy as np
import pytest

from stimcore.modes.cycling.phase import UNKNOWN, create
from stimloop.bench.runtimes import MicroPython
from stimloop.modes.cycling.rider import Rider
from support.runs import ride, starter

ESTIMATORS = [
    {"estimator": "tracker"},
    {"estimator": "bsgonio"},
    {"estimator": "bsgonio", "published": True},
    {"estimator": "gci"},
    {"estimator": "slds"},
]
each_estimator = pytest.mark.parametrize("settings", ESTIMATORS, ids=str)


class Small(int):
    """An integer that fails where a 32-bit board would allocate, as does all that it touches."""

    def __new__(cls, value):
        assert -(2**30) <= value < 2**30
        return super().__new__(cls, value)

    def __neg__(self):
        return Small(-int(self))

    def __abs__(self):
        return Small(abs(int(self)))


for _name in ("add", "sub", "mul", "floordiv", "mod", "lshift", "rshift"):
    _do = getattr(operator, _name)
    setattr(Small, f"__{_name}__", lambda a, b, do=_do: Small(do(int(a), int(b))))
    setattr(Small, f"__r{_name}__", lambda a, b, do=_do: Small(do(int(b), int(a))))


def wild_ticks(rng, bouts):
    """Yield legs that change pace, size and place at a stroke, with late ticks among them."""
    turns = 0.0
    for _ in range(bouts):
        rpm = rng.choice([0, 8, 15, 50, 100, 145, 400])
        swing_cdeg, centre_cdeg = rng.choice([550, 2000, 9000]), rng.uniform(-9000, 9000)
        noise_cdeg, late_ms = rng.choice([5, 5, 1500]), rng.choice([12, 12, 45, 100])
        for _ in range(rng.randrange(20, 500)):
            elapsed_ms = rng.choice([8, 10, 10, late_ms])
            turns += rpm * elapsed_ms / 60_000
            lift_cdeg = swing_cdeg * np.cos(2 * np.pi * turns)
            angles = [rng.gauss(centre_cdeg + side * lift_cdeg, noise_cdeg) for side in (1, -1) * 2]
            yield [Small(round(angle)) for angle in angles], Small(elapsed_ms)


@each_estimator
def test_no_movement_overflows_or_leaves_the_promised_ranges(settings):
    estimator, known = create(settings, 2, 330), 0
    for angles_cdeg, elapsed_ms in wild_ticks(random.Random(1), 25):
        estimator.update(angles_cdeg, elapsed_ms)
        assert all(UNKNOWN <= phase < 10_000 for phase in estimator.phase_cpct)
        assert min(estimator.cadence_crpm + estimator.range_cdeg) >= 0
        known += estimator.phase_cpct[0] != UNKNOWN
    assert known > 500


@each_estimator
def test_after_a_reset_the_past_plays_no_part(settings):
    used, fresh = create(settings, 2, 130), create(settings, 2, 130)
    for angles_cdeg, elapsed_ms in wild_ticks(random.Random(2), 3):
        used.update([int(angle) for angle in angles_cdeg], int(elapsed_ms))
    used.reset()
    for tick in range(1000):
        lift_cdeg = round(2000 * np.cos(tick / 19))
        for estimator in (used, fresh):
            estimator.update([lift_cdeg, -lift_cdeg] * 2, 10)
        assert used.phase_cpct == fresh.phase_cpct


@each_estimator
def test_it_keeps_the_simulated_rider_pedalling(settings):
    profile = starter("cycling-cruise", cycling=settings)
    run, bench = ride(30, profile=profile, body=Rider(), intensity_percent=100)
    cadence_rpm = np.array(bench.trace.signals["cadence_rpm"])
    assert cadence_rpm[-1000:].mean() == pytest.approx(profile["cycling"]["target_rpm"], abs=2)
    assert [stop.reason for stop in run.stops] == ["no_phase"]


@each_estimator
def test_micropython_gives_the_same_pulses_without_allocating(settings):
    profile = starter(cycling=settings)
    here, there = (
        ride(7, profile=profile, body=Rider(), runtime=runtime, lock_heap=True)[0].pulses
        for runtime in (None, MicroPython())
    )
    assert len(here) > 50
    assert here.time_s.tolist() == there.time_s.tolist()


def test_a_lost_shank_sensor_is_named_and_stops_the_pulses():
    def unplug(bench):
        bench.at(8.0, lambda: setattr(bench.sensors["shank_right"], "connected", False))

    run, _ = ride(10, unplug, profile=starter(cycling={"estimator": "slds"}), body=Rider())
    assert 7 < run.pulses.time_s[-1] < 8.1
    assert run.stops[-1].culprit == "sensor shank_right"
