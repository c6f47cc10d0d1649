"""Lin's concordance correlation coefficient, and McBride's grade for it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

Z_95 = 1.959964
GRADES = ((0.99, "almost perfect"), (0.95, "substantial"), (0.90, "moderate"), (-math.inf, "poor"))


@dataclass(frozen=True)
class Concordance:
    """The coefficient and its 95 % interval. They are NaN if the data cannot give them."""

    value: float
    lower: float
    upper: float

    @property
    def grade(self) -> str | None:
        """McBride's word for the lower limit."""
        return next((word for least, word in GRADES if self.lower > least), None)


def concordance(reference: ArrayLike, estimate: ArrayLike) -> Concordance:
    """Return how closely pairs lie on the line of equality (Lin 1989, corrected in Lin 2000)."""
    x, y = np.asarray(reference, float), np.asarray(estimate, float)
    if x.ndim != 1 or x.shape != y.shape:
        raise ValueError("reference and estimate must be two series of the same length")
    if len(x) < 3 or not (x.var() > 0 and y.var() > 0):
        return Concordance(math.nan, math.nan, math.nan)
    spread, shift = float(x.std() * y.std()), float(x.mean() - y.mean())
    r = float(np.corrcoef(x, y)[0, 1])
    accuracy = 2 * spread / float(x.var() + y.var() + shift**2)
    rho = r * accuracy
    if 1 - abs(rho) < 1e-12:
        return Concordance(rho, rho, rho)
    # Lin's variance of atanh(rho), with rho / r written as accuracy so that r may be 0.
    u2, rest = shift**2 / spread, 1 - rho**2
    variance = (1 - r**2) * accuracy**2 / rest
    variance += rho**2 * accuracy * u2 * (2 * (1 - rho) - accuracy * u2 / 2) / rest**2
    margin = Z_95 * math.sqrt(max(variance, 0.0) / (len(x) - 2))
    z = math.atanh(rho)
    return Concordance(rho, math.tanh(z - margin), math.tanh(z + margin))
