"""The foot's axes in the sensor's: x to the toes, y to the left, z up."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stimloop.analysis.gait.foot import Foot
from stimloop.analysis.gait.moves import Move
from stimloop.analysis.gait.stance import find_stance
from stimloop.analysis.gait.strapdown import Track
from stimloop.analysis.gait.vectors import Array, level, middle, unit
from stimloop.model.errors import InputError

MOST_TOE_OUT_DEG = 20.0  # a push-off any more askew is the foot rolling over its edge
MOST_SAMPLES = 20_000
STANDING_S = 1.0


@dataclass(frozen=True)
class Axes:
    left: Array
    up: Array

    @property
    def toes(self) -> Array:
        toes: Array = np.cross(self.left, self.up)
        return toes

    def angles_deg(self, up: Array, side: str) -> Array:
        """Turn verticals into rows of dorsiflexion and inversion."""
        dorsiflexion = np.arctan2(up @ self.toes, up @ self.up)
        inversion = np.arcsin(np.clip(unit(up) @ self.left, -1, 1))
        inversion *= -1 if side == "left" else 1
        return np.column_stack([np.degrees(dorsiflexion), np.degrees(inversion)])


def flat_up(tracks: Sequence[Track]) -> Array:
    """Return the usual vertical at foot flat. A long stand counts for no more than one stance."""
    ups = []
    for track in tracks:
        flats = track.stance.flats
        flats = flats[:: len(flats) // 200 + 1]
        ups += [track.up[np.linspace(start, stop - 1, 9).astype(int)] for start, stop in flats]
    return unit(middle(np.concatenate(ups)))


def standing_up(foot: Foot) -> Array:
    """Return the vertical over the longest stand in a recording."""
    stance = find_stance(foot)
    start, stop = max(stance.stills, key=lambda span: span[1] - span[0], default=(0, 0))
    if stop - start < foot.samples(STANDING_S):
        cause = f"the foot is never still for {STANDING_S:.0f} s"
        raise InputError(foot.path, cause, "Record a few seconds of quiet standing")
    return unit(stance.weight[start:stop] @ foot.acc_g[start:stop])


def swing_axes(tracks: Sequence[Track], moves: Sequence[Move], up: Array) -> Axes:
    """Take for y the level axis that the foot turns about most."""
    left = _main_axis(level(np.concatenate([_some(each.foot.gyro_dps) for each in tracks]), up))
    return Axes(left * np.copysign(1, left @ _travel_axes(moves, up).left), up)


def push_off_axes(tracks: Sequence[Track], moves: Sequence[Move], up: Array) -> Axes:
    """Take for y the axis of push-off, when the floor holds the foot to the line of its joints.

    Unlike the swing, that line is the same with and without stimulation.
    """
    travel = _travel_axes(moves, up)
    rates_dps = np.concatenate([_some(each.foot.gyro_dps) for each in tracks])
    ups = np.concatenate([_some(each.up) for each in tracks])
    pushing = (rates_dps @ travel.left > 0) & (ups @ travel.toes < 0)
    axis = _main_axis(level(rates_dps[pushing], up))
    axis *= np.copysign(1, axis @ travel.left)
    most = np.radians(MOST_TOE_OUT_DEG)
    skew = np.clip(np.arctan2(axis @ travel.toes, axis @ travel.left), -most, most)
    return Axes(np.cos(skew) * travel.left + np.sin(skew) * travel.toes, up)


def _travel_axes(moves: Sequence[Move], up: Array) -> Axes:
    ahead = middle(unit(np.array([move.travel_m for move in moves])))
    return Axes(unit(np.cross(up, ahead)), up)


def _main_axis(vectors: Array) -> Array:
    return np.linalg.eigh(vectors.T @ vectors)[1][:, -1].astype(float)


def _some(rows: Array) -> Array:
    return rows[:: len(rows) // MOST_SAMPLES + 1]
