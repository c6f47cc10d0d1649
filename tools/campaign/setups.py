"""Random valid profiles, and people to go with them."""

import math
import random
from collections.abc import Mapping, Sequence
from typing import Any

from stimcore.devices import MODELS
from stimcore.profile import least_area_cm2, validate
from stimcore.settings.fields import ProfileError
from stimloop.bench.bodies.pair import SurfaceEmg
from stimloop.bench.bodies.rider import Rider
from stimloop.bench.bodies.walker import Walker
from stimloop.bench.body import Body, Pulse

Profile = dict[str, Any]
Changes = Mapping[str, Mapping[str, Any]]  # by table; "channel" is for every channel

EMG_CALIBRATION = {"gain": 13_000, "threshold_uv": 11.5, "strongest_count": 19}
_CYCLING_MUSCLES = "quadriceps", "hamstrings", "gluteus"


class Exerciser:
    """Contracts every sensed muscle again and again, until `end_s`."""

    rate_hz = 1000

    def __init__(self, profile: Profile, rng: random.Random) -> None:
        self.end_s = math.inf
        self._effort = rng.uniform(0.5, 1.0)
        self._on_s, self._off_s = rng.uniform(1, 3), rng.uniform(0.1, 0.6)
        self._emgs = {
            f"emg_{channel['source']}_mv": SurfaceEmg(rng, self.rate_hz)
            for channel in profile["channel"]
        }

    def advance(self, time_s: float, pulses: Sequence[Pulse]) -> dict[str, float]:
        working = 0 < time_s < self.end_s and time_s % (self._on_s + self._off_s) < self._on_s
        return {name: emg.sample_mv(self._effort * working) for name, emg in self._emgs.items()}


def draw_profile(mode: str, rng: random.Random, changes: Changes) -> Profile:
    """Draw until the validator accepts."""
    while True:
        given = _draw_common(mode, rng)
        {"cycling": _add_cycling, "emg": _add_emg, "dropfoot": _add_dropfoot}[mode](given, rng)
        for table, values in changes.items():
            for target in given[table] if table == "channel" else [given.get(table, {})]:
                target.update(values)
        for channel in given["channel"]:
            least_cm2 = least_area_cm2(channel, given["stimulator"]["frequency_hz"])
            channel |= rng.choice([{}, {"electrode_cm2": least_cm2}])
        try:
            return validate(given)
        except ProfileError:
            continue


def draw_body(profile: Profile, rng: random.Random) -> Body:
    if profile["mode"] == "emg":
        return Exerciser(profile, rng)
    if profile["mode"] == "dropfoot":
        return Walker(start_s=0.6, stride_s=rng.uniform(1.0, 1.8), seed=rng.randrange(1000))
    return Rider(
        height_m=rng.uniform(1.55, 1.95),
        mass_kg=rng.uniform(50, 100),
        flywheel_kg_m2=rng.uniform(1, 8),
        delay_ms=rng.uniform(100, 200),
        start_crank_deg=rng.uniform(0, 360),
        assist_rpm=rng.uniform(35, 60),
        assist_s=math.inf,
    )


def _draw_common(mode: str, rng: random.Random) -> Profile:
    model = rng.choice(sorted(MODELS))
    count = rng.choice(
        {"cycling": [1, 2, 2, 4, 6], "emg": [1, 1, 2, 3, 8], "dropfoot": [1, 2]}[mode]
    )
    numbers = rng.sample(range(1, MODELS[model].channels + 1), min(count, MODELS[model].channels))
    channels = []
    for number in numbers:
        min_ma = rng.choice([0, round(rng.uniform(2, 30), 1)])
        max_ma = rng.choice([130, round(rng.uniform(min_ma + 20, 130), 1)])
        width_us = rng.choice([500, rng.randint(100, 500)])
        channels.append(
            {"number": number, "min_ma": min_ma, "max_ma": max_ma, "width_us": width_us}
        )
    return {
        "mode": mode,
        "stimulator": {"model": model, "frequency_hz": rng.choice([40, rng.randint(10, 50)])},
        "channel": channels,
        "board": {"intensity_step_percent": 10} | rng.choice([{}, {"battery_pin": 35}]),
        "limits": {},
    }


def _draw_limits(rng: random.Random, **ranges: tuple[int, int]) -> dict[str, int]:
    """Leave about half at their defaults."""
    return {key: rng.randint(*span) for key, span in ranges.items() if rng.random() < 0.5}


def _add_cycling(given: Profile, rng: random.Random) -> None:
    sides = rng.sample(["left", "right"], rng.choice([1, 2, 2, 2, 2, 2]))
    muscles = [f"{muscle}_{side}" for muscle in _CYCLING_MUSCLES for side in sides]
    del given["channel"][len(muscles) :]
    for channel, muscle in zip(given["channel"], muscles, strict=False):
        channel["muscle"] = muscle
    given["board"] |= {"fire_left_pin": 25, "fire_right_pin": 26}
    given["cycling"] = {
        "estimator": rng.choice(["tracker", "tracker", "bsgonio", "gci", "slds"]),
        "fire_buttons": rng.random() < 0.25,
        "muscle_delay_ms": rng.choice([0, 130, rng.randint(0, 200)]),
        "warm_up_s": rng.choice([0, 0, 3]),
    } | rng.choice([{}, {"target_rpm": rng.randint(35, 60)}])
    given["limits"] = _draw_limits(
        rng, ramp_ma_per_s=(5, 50), max_burst_ms=(200, 4000), min_rest_ms=(100, 800)
    )


def _add_emg(given: Profile, rng: random.Random) -> None:
    for index, channel in enumerate(given["channel"]):
        channel |= {"muscle": "quadriceps_right", "source": f"m{index}", **EMG_CALIBRATION}
        channel["drive"] = rng.choice(["current", "current", "width"])
    given["emg"] = {
        "detector": rng.choice(["sliding", "sliding", "window"]),
        "same_body": rng.random() < 0.5,
    }
    given["limits"] = _draw_limits(
        rng, ramp_ma_per_s=(10, 500), max_burst_ms=(500, 5000), min_rest_ms=(0, 800)
    )


def _add_dropfoot(given: Profile, rng: random.Random) -> None:
    for channel, muscle in zip(given["channel"], ("tibialis_left", "peroneus_left"), strict=False):
        channel |= {"muscle": muscle, "delay_ms": rng.choice([0, 50])}
    given["dropfoot"] = {
        "trigger": rng.choice(["sensor", "sensor", "heel_switch", "button"]),
        "rise_ms": rng.randint(0, 300),
        "extension_ms": rng.randint(0, 300),
        "fall_ms": rng.randint(0, 200),
        "timeout_ms": rng.choice([2000, rng.randint(800, 2000)]),
    }
    given["limits"] = _draw_limits(rng, ramp_ma_per_s=(5, 50), min_rest_ms=(100, 400))
