"""A BNO055 on each thigh, strapped on as the profile says and facing any way."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from stimcore.profile import sensors
from stimloop.bench.bodies.rider import Rider
from stimloop.bench.rigs.segment import SegmentMotion

if TYPE_CHECKING:
    from stimcore.settings.fields import Profile
    from stimloop.bench.bench import Bench
    from stimloop.bench.body import Body

REPLAY_RATE_HZ = 200
ALSO_REPLAYED = ("crank_deg", "cadence_rpm", "power_w")


def signals(profile: Profile) -> list[str]:
    return [f"{name}_deg" for name in sensors(profile)]


def default_body(profile: Profile) -> Body:
    return Rider()


def attach(bench: Bench) -> None:
    for name in sensors(bench.profile):
        mounting = bench.profile["sensors"][name]
        motion = SegmentMotion(
            partial(bench.trace.at, f"{name}_deg"),
            mounting["along"],
            mounting["front"],
            heading_deg=bench.rng(f"{name} heading").uniform(0, 360),
            body_step_us=bench.trace.step_us,
        )
        bench.add_motion_sensor(name, motion)
