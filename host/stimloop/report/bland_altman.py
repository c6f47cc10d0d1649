"""The Bland-Altman plot."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from stimloop.analysis.bland_altman import bland_altman
from stimloop.report.plots import BLUE, INK


def draw_bland_altman(
    axes: Axes,
    reference: ArrayLike,
    estimate: ArrayLike,
    limits: tuple[float, float, float] | None = None,
) -> None:
    """Plot estimate minus reference against their mean.

    `limits` are the lower limit, the centre and the upper limit; by default the mean ± 1.96 SD.
    """
    reference, estimate = np.asarray(reference, dtype=float), np.asarray(estimate, dtype=float)
    if limits is None:
        agreement = bland_altman(reference, estimate)
        limits = agreement.lower, agreement.bias, agreement.upper
    axes.plot((reference + estimate) / 2, estimate - reference, "o", color=BLUE, ms=3, alpha=0.6)
    for limit, style in zip(limits, ("--", "-", "--"), strict=True):
        if np.isfinite(limit):
            axes.axhline(limit, color=INK, linestyle=style, linewidth=0.9)
