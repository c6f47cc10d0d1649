"""A thigh's angle from the sensor on it, however that sensor is mounted.

Vectors are in the sensor's axes. The hinge is the axis that the sensor mostly turns about.
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation
from vqf import offlineVQF

from stimloop.files.mapping import GROUPS
from stimloop.files.names import GRAVITY_M_S2
from stimloop.files.table import Values
from stimloop.model.errors import InputError

UP = (0.0, 0.0, 1.0)
AXES = {sign + name: (float(sign + "1"), at) for at, name in enumerate("xyz") for sign in "+-"}
FEWEST_SAMPLES = 20
STILL_DEG = 3
LEVER_RANGE_M = (0.06, 0.8)
LEAST_TILT_DEG = 20  # nearer to the vertical, a thigh might lean either way
LEAST_EXPLAINED = 0.25


def thigh_angle(
    path: Path, place: str, time_s: Values, signals: Mapping[str, Values], axis: str | None
) -> tuple[Values, str]:
    """Return degrees of extension from the first pose, and a note on how they were found."""
    quat, gyro, acc = (_stack(signals, place, group) for group in ("quat", "gyro", "acc"))
    inertial = None if gyro is None or acc is None else _Inertial.of(time_s, gyro, acc)
    if quat is not None:
        valid = np.abs(np.linalg.norm(quat, axis=1) - 1) < 0.1
        sensed_s, turns = time_s[valid], Rotation.from_quat(quat[valid], scalar_first=True)
        source = "its quaternion"
    elif inertial:
        valid, sensed_s, turns = inertial.valid, inertial.time_s, inertial.turns
        source = "its gyroscope and accelerometer"
    else:
        valid = np.zeros(0, bool)
    if valid.sum() < FEWEST_SAMPLES:
        cause = f"{place} has too few valid samples to give an angle"
        raise InputError(path, cause, "Check its columns with `stimloop inspect`")

    steps = (turns[:-1].inv() * turns[1:]).as_rotvec()
    hinge = np.linalg.eigh(steps.T @ steps).eigenvectors[:, -1]
    hinge *= np.sign(hinge[np.abs(hinge).argmax()])
    nearest = "xyz"[hinge.argmax()]
    sign = _given_sign(path, place, hinge, axis) if axis else inertial and inertial.sign(hinge)
    if not sign and np.degrees((turns[0].inv() * turns).magnitude().max()) < STILL_DEG:
        sign = 1  # an idle leg, whose direction cannot matter
    if not sign:
        cause = f"{place} turns about its {nearest} axis, but nothing says which way is extension"
        remedy = (
            f"Add --map {place}_axis=+{nearest} or --map {place}_axis=-{nearest}:"
            " the axis that points to the person's left"
        )
        raise InputError(path, cause, remedy)
    angle_deg = np.interp(time_s, sensed_s, _turned_deg(turns, sign * hinge))
    angle_deg[~valid] = np.nan
    found = "" if axis else ", as the sensor's swing about the hip shows"
    direction = f"extension is about {'+' if sign > 0 else '-'}{nearest}{found}"
    return angle_deg, f"{place}_deg was computed from {source}; {direction}"


class _Inertial:
    """A gyroscope and an accelerometer on an even clock, and the orientation that they give."""

    def __init__(self, time_s: Values, both: Values) -> None:
        self.valid = ~np.isnan(both).any(axis=1)
        time_s, both = time_s[self.valid], both[self.valid]
        self.time_s, self.step_s = np.linspace(time_s[0], time_s[-1], len(time_s), retstep=True)
        even = np.column_stack([np.interp(self.time_s, time_s, each) for each in both.T])
        self.rate_rad_s, self.acc_m_s2 = np.radians(even[:, :3]), even[:, 3:] * GRAVITY_M_S2
        # VQF holds each rate over the step before it, which would lead by half a step.
        means = (self.rate_rad_s + np.vstack([self.rate_rad_s[:1], self.rate_rad_s[:-1]])) / 2
        quat = offlineVQF(means, self.acc_m_s2, None, self.step_s)["quat6D"]
        self.turns = Rotation.from_quat(quat, scalar_first=True)

    @classmethod
    def of(cls, time_s: Values, gyro: Values, acc: Values) -> "_Inertial | None":
        both = np.hstack([gyro, acc])
        return cls(time_s, both) if (~np.isnan(both).any(axis=1)).sum() >= FEWEST_SAMPLES else None

    def sign(self, hinge: Values) -> float:
        """Return the direction about the hinge that extends the hip, or 0 if that is unclear.

        Swinging about the hip accelerates the sensor in proportion to the lever from the hip to
        it. So a fit finds where the thigh points, and extension turns that towards the ground.
        """
        up = self.turns.inv().apply(UP)
        swing = _in_plane(self.acc_m_s2 - GRAVITY_M_S2 * up, hinge)
        rate = self.rate_rad_s @ hinge
        per_metre = 1j * np.gradient(rate, self.step_s) - rate**2
        if not per_metre.any():
            return 0
        lever_m = np.vdot(per_metre, swing) / np.vdot(per_metre, per_metre)
        explained = np.linalg.norm(lever_m * per_metre) ** 2 / np.linalg.norm(swing) ** 2
        # Weighted towards the times of brisk movement, so that standing about does not count.
        down = -np.average(_in_plane(up, hinge), weights=np.abs(per_metre) ** 2)
        to_down_deg = float(np.angle(down * np.conj(lever_m), deg=True))
        clear = (
            explained > LEAST_EXPLAINED
            and LEVER_RANGE_M[0] < abs(lever_m) < LEVER_RANGE_M[1]
            and LEAST_TILT_DEG < abs(to_down_deg) < 180 - 2 * LEAST_TILT_DEG
        )
        return float(np.sign(to_down_deg)) if clear else 0


def _stack(signals: Mapping[str, Values], place: str, group: str) -> Values | None:
    wanted = [f"{place}_{suffix}" for suffix in GROUPS[group]]
    if not all(name in signals for name in wanted):
        return None
    return np.column_stack([signals[name] for name in wanted])


def _given_sign(path: Path, place: str, hinge: Values, axis: str) -> float:
    option = f"--map {place}_axis={axis}"
    axis = axis.lower() if axis.startswith(("+", "-")) else "+" + axis.lower()
    if axis not in AXES:
        raise InputError(path, "this is not an axis", f"Use one of {', '.join(AXES)}", option)
    sign, at = AXES[axis]
    if abs(hinge[at]) < 0.5:
        cause = f"the sensor turns about its {'xyz'[hinge.argmax()]} axis"
        raise InputError(path, cause, "Check the axis, and the order of the columns", option)
    return sign * float(np.sign(hinge[at]))


def _turned_deg(turns: Rotation, hinge: Values) -> Values:
    up = turns.inv().apply(UP)
    if np.median(np.abs(up @ hinge)) < 0.7:
        # Tilt against gravity, which steering does not change.
        angle = -np.angle(_in_plane(up, hinge))
    else:
        # A hip's hinge is never vertical, so this sensor's z is not up: it was zeroed somewhere.
        since_start = (turns[0].inv() * turns).as_quat()
        angle = 2 * np.arctan2(since_start[:, :3] @ hinge, since_start[:, 3])
    angle = np.unwrap(angle)
    return np.asarray(np.degrees(angle - angle[0]))


def _in_plane(vectors: Values, hinge: Values) -> "np.typing.NDArray[np.complex128]":
    """Give vectors as complex numbers in the plane of movement; a turn adds to their angle."""
    first = np.cross(hinge, np.eye(3)[np.abs(hinge).argmin()])
    first /= np.linalg.norm(first)
    return np.asarray(vectors @ first + 1j * (vectors @ np.cross(hinge, first)))
