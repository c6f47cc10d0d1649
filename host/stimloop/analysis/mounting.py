"""How a sensor sits on a limb segment that swings in one plane. Vectors are in its own axes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

Floats = NDArray[np.float64]

FEWEST_SAMPLES = 20


@dataclass(frozen=True)
class Movement:
    """A sensor's turn in each step between its usable samples, and where up is at each."""

    time_s: Floats
    steps_deg: Floats
    up: Floats

    @property
    def axis(self) -> Floats:
        """The axis that it mostly turns about, pointing either way."""
        return np.asarray(np.linalg.eigh(self.steps_deg.T @ self.steps_deg).eigenvectors[:, -1])

    @property
    def planar_share(self) -> float:
        """How much of the movement is about that axis: 1 for a perfect hinge."""
        return float(np.sum((self.steps_deg @ self.axis) ** 2) / np.sum(self.steps_deg**2))

    @property
    def swing_deg(self) -> float:
        """The range of its turning, held to what gravity confirms, since gyroscopes drift."""
        turned_deg = np.cumsum(self.steps_deg @ self.axis)
        tilt_deg = np.degrees(np.ptp(self.up, axis=0).max())
        return float(min(np.ptp(turned_deg), 2 * tilt_deg))

    def during(self, chosen: NDArray[np.bool_]) -> "Movement":
        """Return it with no turning in the steps to the samples that are not chosen."""
        return Movement(self.time_s, self.steps_deg * chosen[1:, None], self.up)

    def follows(self, angle_deg: Floats) -> float:
        """Return the correlation of its turns about `axis` with an angle on its own clock."""
        turns_deg = self.steps_deg @ self.axis
        changes_deg = np.diff(angle_deg) * (turns_deg != 0)
        return float(np.corrcoef(turns_deg, changes_deg)[0, 1]) if np.ptp(changes_deg) else 0.0

    def directions(self, hinge: Floats) -> tuple[Floats, Floats] | None:
        """Return `along` and `front` for a hinge that points left, with 0° in mid-swing."""
        up = np.average(self.up[1:], axis=0, weights=np.abs(self.steps_deg @ hinge))
        along = np.cross(hinge, up)
        if np.linalg.norm(along) < np.linalg.norm(up) / 2:  # gravity cannot show such a turn
            return None
        along /= np.linalg.norm(along)
        return along, np.cross(along, hinge)


def movement_of(sensor: str, time_s: Floats, signals: Mapping[str, Floats]) -> Movement | None:
    """Use the sensor's quaternion, or else its gyroscope and accelerometer, if there are any."""
    quaternion = _columns(signals, [f"{sensor}_q{part}" for part in "wxyz"])
    usable = np.abs(np.linalg.norm(quaternion, axis=1) - 1) < 0.1
    if usable.sum() >= FEWEST_SAMPLES:
        turns = Rotation.from_quat(quaternion[usable], scalar_first=True)
        steps_deg = (turns[:-1].inv() * turns[1:]).as_rotvec(degrees=True)
        return Movement(time_s[usable], steps_deg, turns.inv().apply([0, 0, 1]))
    names = [f"{sensor}_{kind.format(axis)}" for kind in ("g{}_dps", "a{}_g") for axis in "xyz"]
    raw = _columns(signals, names)
    usable = np.isfinite(raw).all(axis=1)
    if usable.sum() >= FEWEST_SAMPLES:
        time_s, rate_dps, up = time_s[usable], raw[usable, :3], raw[usable, 3:]
        return Movement(time_s, (rate_dps[1:] + rate_dps[:-1]) / 2 * np.diff(time_s)[:, None], up)
    return None


def _columns(signals: Mapping[str, Floats], names: list[str]) -> Floats:
    if not all(name in signals for name in names):
        return np.empty((0, len(names)))
    return np.column_stack([signals[name] for name in names])
