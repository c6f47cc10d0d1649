"""Random walks, and what their faults must lead to."""

from __future__ import annotations

import random
from functools import partial
from typing import TYPE_CHECKING

from campaign.case import (
    DROP_FOOT,
    NEVER,
    Case,
    Guard,
    Profile,
    draw_limits,
)
from stimloop.bench.bodies.walker import Walker
from stimloop.bench.body import Body

if TYPE_CHECKING:
    from campaign.trial import Trial

CHANNEL_COUNTS = 1, 2
METHOD = "trigger"

_ONE_MORE_STEP_S = 1.25  # one swing of a seated leg


def complete(given: Profile, rng: random.Random) -> None:
    for channel, muscle in zip(given["channel"], ("tibialis_left", "peroneus_left"), strict=False):
        channel |= {"muscle": muscle, "delay_ms": rng.choice([0, 50])}
    given["dropfoot"] = {
        "trigger": rng.choice(["sensor", "sensor", "heel_switch", "button"]),
        "rise_ms": rng.randint(0, 300),
        "extension_ms": rng.randint(0, 300),
        "fall_ms": rng.randint(0, 200),
        "timeout_ms": rng.choice([2000, rng.randint(800, 2000)]),
    }
    given["limits"] = draw_limits(rng, ramp_ma_per_s=(5, 50), min_rest_ms=(100, 400))


def draw_body(profile: Profile, rng: random.Random) -> Body:
    return Walker(start_s=0.6, stride_s=rng.uniform(1.0, 1.8), seed=rng.randrange(1000))


def _last_step_s(trial: Trial) -> float:
    """A foot that strikes the floor as the wearer sits down may begin one more step."""
    starts_s = trial.run.pulses.bursts()[:, 0]
    return float(starts_s[starts_s < trial.onset_s + _ONE_MORE_STEP_S].max())


_off_the_floor = partial(
    Case,
    bound_s=lambda trial: trial.profile["dropfoot"]["timeout_ms"] / 1000,  # 2 s at most
    modes=DROP_FOOT,
    ridden_out=True,
    watch_s=2,
    begins_s=_last_step_s,
    begins_within_s=_ONE_MORE_STEP_S,
)

CASES = [
    _off_the_floor("foot-hangs"),
    _off_the_floor("seated-swing"),
]

GUARDS = [
    Guard("a step's time-out", "foot-hangs", {"stimcore.modes.dropfoot.mode.OVERRUN_MS": -NEVER}),
]
