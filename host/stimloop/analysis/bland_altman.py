"""Bland and Altman's limits of agreement between two methods."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

COVERAGE_SD = 1.96


@dataclass(frozen=True)
class Agreement:
    """Of estimate minus reference. Whatever needs more pairs than there are is NaN."""

    count: int
    bias: float
    sd: float
    lower: float
    upper: float


def bland_altman(reference: ArrayLike, estimate: ArrayLike) -> Agreement:
    """Return the mean difference and the limits that hold 95 % of them. NaN pairs are left out."""
    differences = np.asarray(estimate, dtype=float) - np.asarray(reference, dtype=float)
    differences = differences[np.isfinite(differences)]
    count = len(differences)
    bias = float(differences.mean()) if count else np.nan
    sd = float(differences.std(ddof=1)) if count > 1 else np.nan
    return Agreement(count, bias, sd, bias - COVERAGE_SD * sd, bias + COVERAGE_SD * sd)
