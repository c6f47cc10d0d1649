"""A BNO055 on each thigh, and shank if need be, strapped on as the profile says, facing any way."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from stimcore.modes.cycling.settings import joints, sensors
from stimloop.bench.segment import SegmentMotion
from stimloop.modes.cycling.rider import Rider
from stimloop.modes.cycling.thumbs import Thumbs

if TYPE_CHECKING:
    from collections.abc import Callable

    from stimcore.settings.fields import Profile
    from stimloop.bench.bench import Bench
    from stimloop.bench.trace import Trace
    from stimloop.model.body import Body

REPLAY_RATE_HZ = 200
ALSO_REPLAYED = ("crank_deg", "cadence_rpm", "power_w")


def signals(profile: Profile) -> list[str]:
    return [f"{name}_deg" for name in joints(profile)]


def default_body(profile: Profile) -> Body:
    return Rider()


def attach(bench: Bench) -> None:
    rider = bench.body
    if (
        isinstance(rider, Rider)
        and rider.presses_buttons
        and bench.profile["cycling"]["fire_buttons"]
    ):
        Thumbs(bench, rider)
    for name in sensors(bench.profile):
        mounting = bench.profile["sensors"][name]
        motion = SegmentMotion(
            _angle_deg(bench.trace, name),
            mounting["along"],
            mounting["front"],
            heading_deg=bench.rng(f"{name} heading").uniform(0, 360),
            body_step_us=bench.trace.step_us,
        )
        bench.add_motion_sensor(name, motion)


def _angle_deg(trace: Trace, sensor: str) -> Callable[[float], float]:
    segment, side = sensor.split("_")
    thigh_deg = partial(trace.at, f"thigh_{side}_deg")
    if segment == "thigh":
        return thigh_deg
    return lambda time_us: thigh_deg(time_us) - trace.at(f"knee_{side}_deg", time_us)
