"""Find each repetition in a joint angle: the start and end of its rise and of its fall."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

Floats = NDArray[np.float64]
Indices = NDArray[np.int_]
Marks = NDArray[np.bool_]

RATE_HZ = 100  # of the angles that come in, and of the indices that go out
STRIDE = 2  # the rules work at 50 Hz
MEDIAN_SAMPLES = 41
SHOULDER = 0.7  # of the rise, from where its end is sought
FALLEN = 0.25  # of the rise; a new one after this is the next repetition
SETTLED = 0.1


class Rules(NamedTuple):
    """A row of the paper's Table II. Points are 20 ms apart."""

    label: str
    step_deg: float  # Diff: a point that moves this much is rising or falling
    outer_points: int  # N14: how many must confirm s1 and s4
    inner_points: int  # N23: how many must be still after s2 and before s3
    agree_percent: int
    disagree_percent: int
    longest_s: float = 10.0  # the paper's 5 s cuts patients' slow lifts short


MOVEMENTS = {
    "EF": Rules("elbow flexion", 0.8, 10, 7, 70, 20),
    "WE": Rules("wrist extension", 0.6, 10, 7, 70, 20),
    "WF": Rules("wrist flexion", 0.4, 12, 9, 70, 20),
    "KE": Rules("knee extension", 0.6, 10, 7, 70, 15),
    "AE": Rules("ankle extension", 0.2, 10, 7, 50, 20),
    "AF": Rules("ankle flexion", 0.4, 12, 7, 50, 20),
}


class Corners(NamedTuple):
    """The rise runs from sample s1 to s2, and the fall from s3 to s4."""

    s1: int
    s2: int
    s3: int
    s4: int


def segment(angle_deg: Floats, rules: Rules) -> list[Corners]:
    """Return the whole repetitions in an angle that rises with the movement."""
    points = ndimage.median_filter(angle_deg, MEDIAN_SAMPLES, mode="nearest")[::STRIDE]
    steps = np.diff(points, prepend=points[0])
    rising, falling = steps >= rules.step_deg, steps <= -rules.step_deg
    starts = np.flatnonzero(_confirmed(rising, falling, rules))
    ends = np.flatnonzero(_confirmed(falling[::-1], rising[::-1], rules)[::-1])
    rise_ends = rising & (_following(rising, rules.inner_points) == 0)
    fall_starts = falling & (_following(falling[::-1], rules.inner_points)[::-1] == 0)

    found: list[Corners] = []
    longest = round(rules.longest_s * RATE_HZ / STRIDE)
    searched = -1
    for s1 in starts.tolist():
        if s1 <= searched:
            continue
        s4 = _end_of_fall(points[: s1 + longest + 1], s1, starts, ends)
        if s4 is None:
            searched = s1 + longest
            continue
        searched = s4
        peak = s1 + int(points[s1 : s4 + 1].argmax())
        s2 = _inner_corner(points, rise_ends, np.arange(s1, peak + 1))
        s3 = _inner_corner(points, fall_starts, np.arange(s4, peak - 1, -1))
        found.append(Corners(*(STRIDE * point for point in (s1, s2, s3, s4))))
    return found


def _following(marks: Marks, count: int) -> Indices:
    """Count the marks among the `count` points after each."""
    total = np.cumsum(marks)
    return np.pad(total, (0, count), mode="edge")[count:] - total


def _confirmed(along: Marks, against: Marks, rules: Rules) -> Marks:
    count = rules.outer_points
    agreed = 100 * _following(along, count) >= rules.agree_percent * count
    disputed = 100 * _following(against, count) >= rules.disagree_percent * count
    return along & agreed & ~disputed


def _end_of_fall(points: Floats, s1: int, starts: Indices, ends: Indices) -> int | None:
    """Return s4, or None if the joint does not come back in time."""
    lift = points[s1:] - points[s1]
    height = np.maximum.accumulate(lift)
    fallen = np.flatnonzero(lift < FALLEN * height)
    if not fallen.size:
        return None
    back = int(fallen[0])
    limit = starts[starts > s1 + back].min(initial=len(points))
    confirmed = ends[(ends >= s1 + back) & (ends < limit)]
    if confirmed.size:
        return int(confirmed[-1])
    # The fall was slower than the rules allow for: take where it is nearly over.
    tail = lift[back : limit - s1]
    return s1 + back + int(np.argmax(tail <= tail.min() + SETTLED * height[back]))


def _inner_corner(points: Floats, corners: Marks, path: Indices) -> int:
    """Return the first corner past the shoulder, on the way from an outer corner to the peak."""
    lift = points[path] - points[path[0]]
    past = path[np.argmax(lift >= SHOULDER * lift[-1]) :]
    candidates = past[corners[past]]
    return int(candidates[0] if candidates.size else path[max(len(path) - 2, 0)])
