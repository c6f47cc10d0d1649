"""Foot angles from three optical markers, on the same definitions as the sensor's."""

import re
from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d

from stimloop.analysis.gait.axes import Axes
from stimloop.analysis.gait.paper import low_pass
from stimloop.analysis.gait.vectors import Array, Mask, length, middle, runs, unit
from stimloop.files import Markers
from stimloop.model.errors import InputError

# What laboratories call each marker, best first, without the side.
HEEL = ("hee", "heel", "cal", "calc", "fcc", "ca")
TOE = ("toe", "mt2", "fm2", "met2", "2mt", "smh", "toetip", "mt1", "fm1", "fmh")
EDGE = ("mt5", "fm5", "met5", "5mt", "vmh", "toelat", "midfootlat")
ANKLE = ("ank", "ankle", "fal", "lm")  # gives pitch, but is not on the foot and so no inversion

FLAT_SHARE = 0.25  # the stillest frames count as foot flat
SMOOTHING_S = 0.08
FEWEST_FRAMES = 20
LEAST_PITCH_DEG = 5.0


def marker_angles_deg(markers: Markers, side: str, labels: Sequence[str] | None = None) -> Array:
    """Return rows of dorsiflexion and inversion, zero at foot flat and NaN where a marker hides.

    `labels` name the heel, the toe and a marker on the foot's edge. The laboratory's vertical may
    be any of its axes.
    """
    labels = labels or _usual_labels(markers, side)
    if len(set(labels)) != 3 or not set(labels) <= set(markers.positions_m):
        raise _unnamed(markers, f"{', '.join(labels)} are not three of its markers")
    positions_m = np.hstack([markers.positions_m[label] for label in labels])
    seen = np.isfinite(positions_m.sum(axis=1))
    if seen.sum() < FEWEST_FRAMES:
        raise _unnamed(markers, f"{', '.join(labels)} are hardly ever seen together")
    rate_hz = 1 / float(np.median(np.diff(markers.time_s)))
    for start, stop in runs(seen):
        positions_m[start:stop] = low_pass(positions_m[start:stop], rate_hz)
    heel_m, toe_m, edge_m = np.hsplit(positions_m[seen], 3)

    along = unit(toe_m - heel_m)
    normal = unit(np.cross(along, edge_m - heel_m))
    turning = length(np.gradient(along, axis=0))
    turning = uniform_filter1d(turning, max(round(SMOOTHING_S * rate_hz), 1))
    flat = turning <= np.quantile(turning, FLAT_SHARE)
    up = np.stack([along, np.cross(normal, along), normal], axis=1) @ _vertical(along, heel_m, flat)
    flat_up = unit(middle(up[flat]))
    axes = Axes(unit(np.cross(flat_up, [1.0, 0.0, 0.0])), flat_up)

    angles_deg = np.full((len(seen), 2), np.nan)
    angles_deg[seen] = axes.angles_deg(up, side)
    if np.ptp(angles_deg[seen, 0]) < LEAST_PITCH_DEG:
        raise InputError(markers.path, f"the {side} foot does not move", "Give a walking trial")
    if _plain(labels[2], side) in ANKLE:
        angles_deg[:, 1] = np.nan
    return angles_deg


def _vertical(along: Array, heel_m: Array, flat: Mask) -> Array:
    """Return the axis that the foot points along in the swing, but never at foot flat."""
    at_flat = np.sqrt(np.mean(along[flat] ** 2, axis=0))
    axis = np.argmax(along.std(axis=0) / (at_flat + 0.2))
    lift_m = heel_m[:, axis].mean() - np.median(heel_m[flat, axis])
    vertical: Array = np.copysign(np.eye(3)[axis], lift_m)
    return vertical


def _usual_labels(markers: Markers, side: str) -> list[str]:
    labels = {_plain(label, side): label for label in markers.positions_m}
    found = [
        next((labels[name] for name in names if name in labels), "")
        for names in (HEEL, TOE, EDGE + ANKLE)
    ]
    if not all(found):
        raise _unnamed(markers, f"the {side} foot's markers are not known by their names")
    return found


def _plain(label: str, side: str) -> str:
    """Return a label without its side, or nothing if it is not of that side."""
    letters = re.sub(r"[\W_]", "", label.lower())
    for pattern in (f"(?:{side}|{side[0]})(.+)", f"(.+?)(?:{side}|{side[0]})"):
        if (match := re.fullmatch(pattern, letters)) and match[1] in HEEL + TOE + EDGE + ANKLE:
            return match[1]
    return ""


def _unnamed(markers: Markers, cause: str) -> InputError:
    remedy = f"Choose --markers HEEL,TOE,EDGE from {', '.join(markers.positions_m)}"
    return InputError(markers.path, cause, remedy)
