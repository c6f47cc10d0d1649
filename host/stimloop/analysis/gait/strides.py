"""The figures of each stride, from one heel strike to the next."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from stimloop.analysis.gait.events import Step
from stimloop.analysis.gait.vectors import Array, Mask

ANGLES = ("dorsiflexion", "inversion")
FEATURES = ("strike", "max", "min", "range")
PARAMETERS = tuple(f"{angle}_{feature}_deg" for angle in ANGLES for feature in FEATURES)
EVENTS = ("heel_rise", "toe_off", "heel_strike", "foot_flat")

LONGEST_STRIDE_S = 4.0
PAUSE_SHARE = 1.6  # of the usual stride time: a longer one holds a pause or a missed step
CYCLE_PERCENT = np.linspace(0, 100, 101)

Strides = dict[str, Array]


def event_times_s(steps: Sequence[Step], time_s: Array) -> dict[str, Array]:
    places = np.arange(len(time_s))
    return {
        event: np.interp([getattr(step, event) for step in steps], places, time_s)
        for event in EVENTS
    }


def measure(steps: Sequence[Step], kinds: set[str], time_s: Array, angles_deg: Array) -> Strides:
    """Measure the strides between steps of these kinds whose angles are known throughout."""
    events_s = event_times_s(steps, time_s)
    start_s, end_s = events_s["heel_strike"][:-1], events_s["heel_strike"][1:]
    duration_s = end_s - start_s
    kept = np.array([{one.kind, other.kind} <= kinds for one, other in pairwise(steps)], bool)
    kept &= duration_s <= LONGEST_STRIDE_S
    if kept.any():
        kept &= duration_s <= PAUSE_SHARE * np.median(duration_s[kept])
    strides = {
        "start_s": start_s,
        "end_s": end_s,
        "stride_time_s": duration_s,
        "swing_time_s": end_s - events_s["toe_off"][1:],
        "cadence_steps_per_min": 120 / duration_s,
        **parameters(time_s, angles_deg, start_s, end_s),
    }
    return selected(strides, kept & np.isfinite(strides["dorsiflexion_range_deg"]))


def parameters(time_s: Array, angles_deg: Array, start_s: Array, end_s: Array) -> Strides:
    """Return each of PARAMETERS for each stride; NaN where the angle is not known throughout."""
    bounds = np.searchsorted(time_s, np.column_stack([start_s, end_s]))
    bounds = np.minimum(bounds, len(time_s) - 1).ravel()
    found = {}
    for name, angle_deg in zip(ANGLES, angles_deg.T, strict=True):
        first_deg, last_deg = np.interp([start_s, end_s], time_s, angle_deg, np.nan, np.nan)
        whole = np.where(np.isfinite(first_deg + last_deg), 0.0, np.nan)
        highest_deg = np.maximum.reduceat(angle_deg, bounds)[::2] + whole
        lowest_deg = np.minimum.reduceat(angle_deg, bounds)[::2] + whole
        found[f"{name}_strike_deg"] = first_deg
        found[f"{name}_max_deg"] = highest_deg
        found[f"{name}_min_deg"] = lowest_deg
        found[f"{name}_range_deg"] = highest_deg - lowest_deg
    return found


def selected(strides: Strides, kept: Mask) -> Strides:
    return {name: column[kept] for name, column in strides.items()}


def curves(time_s: Array, angle_deg: Array, strides: Strides) -> Array:
    """Return a row for each stride: the angle at each of CYCLE_PERCENT."""
    at_s = strides["start_s"][:, None] + np.outer(strides["stride_time_s"], CYCLE_PERCENT / 100)
    return np.asarray(np.interp(at_s, time_s, angle_deg, np.nan, np.nan))
