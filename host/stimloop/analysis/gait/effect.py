"""What stimulation changed in one person's walk, and whether the method can tell."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import stats

from stimloop.analysis.gait.foot import Source
from stimloop.analysis.gait.strides import PARAMETERS
from stimloop.analysis.gait.vectors import Array
from stimloop.analysis.gait.walk import Walk, analyse_together

EXCEEDS, WITHIN, UNCLEAR = "exceeds", "within", "unclear"

# How wrong a change may be however many strides are averaged, in the order of PARAMETERS.
# docs/gait.md derives the default's. The paper's are 1.96 times the SD that it reports.
METHOD_ERRORS_DEG = {
    "default": (2.0, 2.0, 3.0, 3.0, 6.0, 6.0, 6.0, 6.0),
    "paper": (4.4, 6.3, 6.0, 5.9, 9.5, 15.4, 15.4, 9.5),
}
OTHER_PACE = 0.1


@dataclass(frozen=True)
class Effect:
    """The means of one parameter, and the 95 % interval of on minus off."""

    off_deg: float
    on_deg: float
    change_deg: float
    low_deg: float
    high_deg: float
    method_error_deg: float
    verdict: str  # the whole interval "exceeds" the method's error, is "within" it, or "unclear"


@dataclass(frozen=True)
class Comparison:
    off: Walk
    on: Walk
    effects: dict[str, Effect]
    warnings: list[str]


def compare_gait(
    off: Source,
    on: Source,
    *,
    side: str | None = None,
    standing: Source | None = None,
    method: str = "default",
    mapping: Mapping[str, str] | None = None,
    rate_hz: float | None = None,
) -> Comparison:
    """Compare one foot without and with stimulation, on one set of axes and one zero."""
    walks = before, after = analyse_together([off, on], side, standing, method, mapping, rate_hz)
    effects = {
        name: effect(before.strides[name], after.strides[name], error_deg)
        for name, error_deg in zip(PARAMETERS, METHOD_ERRORS_DEG[method], strict=True)
    }
    warnings = [text for text in before.warnings if text in after.warnings]
    for label, walk in zip(("Off", "On"), walks, strict=True):
        warnings += [f"{label}: {text}" for text in walk.warnings if text not in warnings]
    slow, fast = sorted(walk.strides["cadence_steps_per_min"].mean() for walk in walks)
    if fast > (1 + OTHER_PACE) * slow:
        warnings.append(
            f"The cadences differ ({slow:.0f} and {fast:.0f} steps/min), which by itself changes "
            "the angles."
        )
    return Comparison(before, after, effects, warnings)


def effect(off_deg: Array, on_deg: Array, method_error_deg: float) -> Effect:
    """Return Welch's interval, widened for strides that resemble their neighbours."""
    counts = np.array([_independent(off_deg), _independent(on_deg)])
    variances = np.array([off_deg.var(ddof=1), on_deg.var(ddof=1)]) / counts + 1e-12
    freedom = variances.sum() ** 2 / (variances**2 / (counts - 1)).sum()
    margin_deg = float(stats.t.ppf(0.975, freedom) * np.sqrt(variances.sum()))
    off, on = float(off_deg.mean()), float(on_deg.mean())
    change = on - off
    if abs(change) - margin_deg > method_error_deg:
        verdict = EXCEEDS
    else:
        verdict = WITHIN if abs(change) + margin_deg <= method_error_deg else UNCLEAR
    return Effect(
        off, on, change, change - margin_deg, change + margin_deg, method_error_deg, verdict
    )


def _independent(values: Array) -> float:
    """Return how many independent strides these are worth, by their lag-one autocorrelation."""
    centred = values - values.mean()
    likeness = max(centred[1:] @ centred[:-1] / (centred @ centred + 1e-12), 0.0)
    return float(max(len(values) * (1 - likeness) / (1 + likeness), 2.0))
