"""A walk set against motion capture."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from stimloop.analysis.bland_altman import Agreement, bland_altman
from stimloop.analysis.gait.markers import marker_angles_deg
from stimloop.analysis.gait.strides import ANGLES, PARAMETERS, parameters
from stimloop.analysis.gait.synchronise import Curve, correlation, find_lag_s
from stimloop.analysis.gait.vectors import Array
from stimloop.analysis.gait.walk import Walk
from stimloop.files import has_markers, read_markers, read_recording
from stimloop.model.errors import InputError

LEAST_CORRELATION, GOOD_CORRELATION = 0.85, 0.98
LONGEST_S = 86_400.0
WORST_SCALE = 2.0


@dataclass(frozen=True)
class Validation:
    """Differences are sensor minus reference."""

    path: Path
    lag_s: float  # added to the reference's clock
    correlation: float
    angles_deg: Array  # the reference's dorsiflexion and inversion at the walk's times
    strides: dict[str, Array]  # its parameters and each angle's RMSE, for the walk's strides
    rmse_deg: dict[str, float]  # for each angle, the mean over strides
    agreement: dict[str, Agreement]
    warnings: list[str]


def validate_gait(
    walk: Walk,
    reference: str | PathLike[str],
    *,
    markers: Sequence[str] | None = None,
    lag_s: float | None = None,
) -> Validation:
    """Synchronise a walk with reference angles or markers, and measure how well they agree."""
    path = Path(reference)
    time_s, angles_deg = _read(path, walk.side, markers)
    own = Curve(walk.time_s, walk.dorsiflexion_deg)
    curves = [Curve(time_s, angle_deg) for angle_deg in angles_deg.T]
    warnings = []
    if lag_s is None:
        if max(np.ptp(time_s), np.ptp(walk.time_s)) > LONGEST_S:
            raise InputError(path, "the clocks span over a day", "Give time in seconds, or --lag-s")
        lag_s, ambiguous = find_lag_s(own, curves[0])
        if ambiguous:
            warnings.append(
                f"{path.name} fits other strides about as well. If the lag of {lag_s:.3f} s is "
                "wrong, give --lag-s."
            )
    fit = correlation(own, curves[0], lag_s)
    if fit < LEAST_CORRELATION:
        cause = f"its dorsiflexion does not follow that of {walk.path.name} (r = {fit:.2f})"
        remedy = "Give the same walk and foot, with time in seconds and toes up positive"
        raise InputError(path, cause, remedy)
    if fit < GOOD_CORRELATION:
        warnings.append(f"{path.name} fits poorly (r = {fit:.2f}). Is it the same walk and foot?")
    aligned_deg = np.column_stack([curve.at(walk.time_s - lag_s) for curve in curves])
    strides = _strides(walk, aligned_deg)
    agreement = {name: bland_altman(strides[name], walk.strides[name]) for name in PARAMETERS}
    _check_cover(path, walk, strides["dorsiflexion_range_deg"])
    rmse_deg = {angle: known_mean(strides[f"{angle}_rmse_deg"]) for angle in ANGLES}
    return Validation(path, lag_s, fit, aligned_deg, strides, rmse_deg, agreement, warnings)


def known_mean(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if known.size else np.nan


def _read(path: Path, side: str, labels: Sequence[str] | None) -> tuple[Array, Array]:
    if labels or has_markers(path):
        markers = read_markers(path)
        return markers.time_s, marker_angles_deg(markers, side, labels)
    table = read_recording(path, ["dorsiflexion_deg"])
    absent = np.full(len(table.time_s), np.nan)
    return table.time_s, np.column_stack([table.signals.get(f"{a}_deg", absent) for a in ANGLES])


def _strides(walk: Walk, reference_deg: Array) -> dict[str, Array]:
    start_s, end_s = walk.strides["start_s"], walk.strides["end_s"]
    strides = parameters(walk.time_s, reference_deg, start_s, end_s)
    squares = (walk.angles_deg - reference_deg) ** 2
    bounds = np.searchsorted(walk.time_s, np.column_stack([start_s, end_s]))
    rmse_deg = np.sqrt([squares[start:stop].mean(axis=0) for start, stop in bounds])
    return strides | {f"{angle}_rmse_deg": rmse_deg[:, k] for k, angle in enumerate(ANGLES)}


def _check_cover(path: Path, walk: Walk, ranges_deg: Array) -> None:
    scale = known_mean(ranges_deg / walk.strides["dorsiflexion_range_deg"])
    if np.isnan(scale):
        cause = f"it covers no whole stride of {walk.path.name}"
        raise InputError(path, cause, "Give a longer trial, or fill the markers' gaps")
    if not 1 / WORST_SCALE < scale < WORST_SCALE:
        cause = f"its dorsiflexion spans {scale:.2g} times the sensor's"
        raise InputError(path, cause, "Give the foot's angle to the floor, in degrees")
