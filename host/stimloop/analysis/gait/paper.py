"""The method of d'Andrea, Taylor, Yang and Heller (2023), Front. Hum. Neurosci. 17:1225086.

It is kept as published, first-order steps and seam included, so that results can be set beside
theirs. Only the start orientation is corrected: as printed, it doubles the sensor's tilt.
"""

from dataclasses import replace

import numpy as np
from scipy.signal import butter, filtfilt

from stimloop.analysis.gait.axes import Axes
from stimloop.analysis.gait.events import Step
from stimloop.analysis.gait.foot import Foot
from stimloop.analysis.gait.stance import SHORTEST_MOVE_S, merged
from stimloop.analysis.gait.vectors import Array, Indices, length, runs, unit

CUTOFF_HZ = 30.0
FLAT_DPS = 30.0
SHORTEST_FLAT_S = 0.05
LONGEST_CYCLE_S = 5.0


def low_pass(values: Array, rate_hz: float) -> Array:
    """Apply the paper's filter, which it uses for events and for markers."""
    if rate_hz <= 2.2 * CUTOFF_HZ or len(values) < 8:
        return values
    return np.asarray(filtfilt(*butter(1, CUTOFF_HZ, fs=rate_hz), values, axis=0))


def angles_deg(foot: Foot, axes: Axes, side: str) -> Array:
    """Integrate from each foot flat forwards, and from the next backwards, to the middle."""
    flats = runs(length(low_pass(foot.gyro_dps, foot.rate_hz)) < FLAT_DPS)
    flats = flats[np.diff(flats)[:, 0] >= foot.samples(SHORTEST_FLAT_S)]
    flats = merged(flats, foot.samples(SHORTEST_MOVE_S))
    angles = np.full((len(foot.time_s), 2), np.nan)
    cycles = np.flatnonzero(np.diff(flats[:, 0]) <= foot.samples(LONGEST_CYCLE_S))
    if not cycles.size:
        return angles
    ups = unit(np.array([foot.acc_g[start:stop].mean(axis=0) for start, stop in flats]))
    firsts, lasts = flats[cycles, 0], flats[cycles + 1, 0]
    middles = (firsts + lasts) // 2
    forward = _strap_down(foot, ups[cycles], firsts, middles, 1)
    backward = _strap_down(foot, ups[cycles + 1], lasts, middles + 1, -1)
    forward, backward = axes.angles_deg(forward, side), axes.angles_deg(backward, side)
    for first, middle, last in zip(firsts, middles, lasts, strict=True):
        half_seam = (backward[middle + 1] - forward[middle]) / 2
        ahead, behind = slice(first, middle + 1), slice(middle + 1, last + 1)
        angles[ahead] = forward[ahead] + np.linspace(0, half_seam, middle + 1 - first)
        angles[behind] = backward[behind] - np.linspace(half_seam, 0, last - middle)
    return angles


def at_rate_peaks(steps: list[Step], foot: Foot, axes: Axes) -> list[Step]:
    """Move toe off and heel strike to the toes-down peaks before and after the swing."""
    toes_down_dps = low_pass(foot.gyro_dps @ axes.left, foot.rate_hz)

    def peak(first: float, last: float) -> int:
        return int(first) + int(toes_down_dps[int(first) : int(last) + 1].argmax())

    return [
        replace(
            step,
            toe_off=peak(step.heel_rise, step.toe_off),
            heel_strike=peak(step.heel_strike, step.foot_flat),
        )
        for step in steps
    ]


def _strap_down(foot: Foot, ups: Array, starts: Indices, ends: Indices, direction: int) -> Array:
    """Carry the vertical from each start to its end, all cycles abreast."""
    turns_rad = np.radians(foot.gyro_dps) * direction * foot.steps_s[:, None]
    result = np.full(turns_rad.shape, np.nan)
    result[starts] = ups
    counts = abs(ends - starts)
    for count in range(1, counts.max() + 1):
        places = starts[counts >= count] + direction * count
        before = result[places - direction]
        result[places] = before + np.cross(before, turns_rad[places])
    return result
