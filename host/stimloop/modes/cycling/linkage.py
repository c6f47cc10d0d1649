"""Two legs on a crank, seen from the side: hips fixed, ankles held by orthoses."""

import math
from dataclasses import dataclass
from typing import NamedTuple

GRAVITY_M_S2 = 9.81
# Shares of body mass; the shank includes the foot and its orthosis.
THIGH_MASS_SHARE = 0.10
SHANK_MASS_SHARE = 0.065
TABLE_STEPS = 720


class LegPose(NamedTuple):
    """One leg at one crank angle. A gear is joint extension per crank angle, so also a lever."""

    thigh_deg: float  # 0 is horizontal, 90 hangs down
    knee_deg: float  # 0 is straight, negative is bent
    hip_gear: float
    knee_gear: float
    weight_nm: float  # gravity's torque on the crank
    inertia_kg_m2: float  # the leg's mass as the crank feels it
    inertia_slope_kg_m2: float  # per radian of crank


@dataclass(frozen=True)
class Linkage:
    """The closed chain hip, knee, pedal, crank axle. Crank angle 0 has the pedal on top."""

    thigh_m: float
    shank_m: float  # from the knee to the pedal's axle
    crank_m: float
    reach_m: float  # the crank's axle is this far ahead of the hip
    rise_m: float  # and this far above it
    body_kg: float

    def __post_init__(self) -> None:
        if math.hypot(self.reach_m, self.rise_m) + self.crank_m >= self.thigh_m + self.shank_m:
            raise ValueError("the legs cannot reach the pedals: move the seat closer")

    def table(self) -> list[LegPose]:
        """Poses at TABLE_STEPS even steps of one turn."""
        return [self.pose(math.tau * step / TABLE_STEPS) for step in range(TABLE_STEPS)]

    def pose(self, crank_rad: float) -> LegPose:
        nudge_rad = 1e-4
        thigh_rad, knee_rad = self._joints_rad(crank_rad)
        hip_gear, knee_gear, weight_nm, inertia = self._dynamics(crank_rad)
        inertia_slope = (self._dynamics(crank_rad + nudge_rad)[3] - inertia) / nudge_rad
        return LegPose(
            math.degrees(thigh_rad),
            math.degrees(knee_rad),
            hip_gear,
            knee_gear,
            weight_nm,
            inertia,
            inertia_slope,
        )

    def _joints_rad(self, crank_rad: float) -> tuple[float, float]:
        ahead_m = self.reach_m + self.crank_m * math.sin(crank_rad)
        above_m = self.rise_m + self.crank_m * math.cos(crank_rad)
        span_m = math.hypot(ahead_m, above_m)
        at_hip = _corner_rad(self.thigh_m, span_m, opposite=self.shank_m)
        at_knee = _corner_rad(self.thigh_m, self.shank_m, opposite=span_m)
        return -math.atan2(above_m, ahead_m) - at_hip, at_knee - math.pi

    def _dynamics(self, crank_rad: float) -> tuple[float, float, float, float]:
        """Both gears, gravity's torque and the inertia, with each segment as a uniform rod."""
        nudge_rad = 1e-5
        thigh_rad, knee_rad = self._joints_rad(crank_rad)
        next_thigh_rad, next_knee_rad = self._joints_rad(crank_rad + nudge_rad)
        hip_gear = (next_thigh_rad - thigh_rad) / nudge_rad
        knee_gear = (next_knee_rad - knee_rad) / nudge_rad

        thigh_kg, shank_kg = THIGH_MASS_SHARE * self.body_kg, SHANK_MASS_SHARE * self.body_kg
        knee_m, swing_m = self.thigh_m * hip_gear, self.shank_m * (hip_gear - knee_gear)
        knee_drop_m = knee_m * math.cos(thigh_rad)
        shank_drop_m = knee_drop_m + swing_m / 2 * math.cos(thigh_rad - knee_rad)
        weight_nm = GRAVITY_M_S2 * (thigh_kg * knee_drop_m / 2 + shank_kg * shank_drop_m)
        shank_m2 = knee_m**2 + swing_m**2 / 3 + knee_m * swing_m * math.cos(knee_rad)
        return hip_gear, knee_gear, weight_nm, thigh_kg * knee_m**2 / 3 + shank_kg * shank_m2


def _corner_rad(side: float, other_side: float, *, opposite: float) -> float:
    return math.acos((side**2 + other_side**2 - opposite**2) / (2 * side * other_side))
