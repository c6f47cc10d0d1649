"""The lag between two clocks, from one angle that both recorded."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.signal import correlate, find_peaks

from stimloop.analysis.gait.vectors import Array

STEP_S = 0.01
LONGEST_GAP_S = 0.1
LEAST_OVERLAP = 0.6  # of the shorter curve
RIVAL_MISFIT = 1.5  # a lag that leaves under this many times the best one's misfit is as good


@dataclass(frozen=True)
class Curve:
    time_s: Array
    angle_deg: Array

    def at(self, time_s: Array) -> Array:
        """Interpolate; NaN outside the curve and across its gaps."""
        after = np.clip(np.searchsorted(self.time_s, time_s), 1, len(self.time_s) - 1)
        gap = self.time_s[after] - self.time_s[after - 1] > LONGEST_GAP_S
        return np.where(gap, np.nan, np.interp(time_s, self.time_s, self.angle_deg, np.nan, np.nan))

    def evenly(self) -> Array:
        return self.at(np.arange(self.time_s[0], self.time_s[-1], STEP_S))


def find_lag_s(own: Curve, other: Curve) -> tuple[float, bool]:
    """Return what to add to the other's clock, and whether another stride would fit as well.

    Of lags that fit equally, the one that starts both recordings closest together wins.
    """
    own_deg, other_deg = own.evenly(), other.evenly()
    fits = _correlations(own_deg, other_deg)
    peaks = find_peaks(np.r_[-1, fits, -1], distance=round(0.3 / STEP_S))[0] - 1
    if not peaks.size:
        return 0.0, False
    misfits = 1 - fits[peaks]
    shifts = peaks[misfits <= RIVAL_MISFIT * abs(misfits.min())] - (len(other_deg) - 1)
    coarse_s = own.time_s[0] - other.time_s[0] + STEP_S * min(shifts, key=abs)
    fine = minimize_scalar(
        lambda nudge_s: -correlation(own, other, coarse_s + nudge_s),
        bounds=(-STEP_S, STEP_S),
        method="bounded",
    )
    return float(coarse_s + fine.x), len(shifts) > 1


def correlation(own: Curve, other: Curve, lag_s: float) -> float:
    """Return Pearson's r at one lag, or 0 if the curves hardly overlap."""
    pairs = np.array([own.at(other.time_s + lag_s), other.angle_deg])
    pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
    if pairs.shape[1] < 3 or not np.ptp(pairs, axis=1).all():
        return 0.0
    return float(np.corrcoef(pairs)[0, 1])


def _correlations(first: Array, second: Array) -> Array:
    """Return Pearson's r at every shift, over the samples that both have there."""
    has_x, has_y = np.isfinite(first).astype(float), np.isfinite(second).astype(float)
    x, y = np.nan_to_num(first), np.nan_to_num(second)
    count = np.maximum(correlate(has_x, has_y), 1)
    sum_x, sum_y = correlate(x, has_y), correlate(has_x, y)
    spread_x = correlate(x * x, has_y) - sum_x**2 / count
    spread_y = correlate(has_x, y * y) - sum_y**2 / count
    usable = count >= LEAST_OVERLAP * min(has_x.sum(), has_y.sum())
    usable &= (spread_x > count) & (spread_y > count)  # both move by a degree or more
    covariance = correlate(x, y) - sum_x * sum_y / count
    return np.where(usable, covariance / np.sqrt(np.where(usable, spread_x * spread_y, 1)), -1.0)
