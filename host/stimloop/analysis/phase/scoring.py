"""Events against the baseline: delays, misses, and the statistics of Le Guillou et al. 2021."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import shapiro

from stimloop.analysis.concordance import concordance
from stimloop.analysis.phase.baseline import EVENT_PERCENTS, Cycle, Floats

CRITERION_PERCENT = 10.0
FARTHEST_PERCENT = 50.0  # an event this far from every target belongs to none
_MOST_FOR_SHAPIRO = 5000  # the test's p-value is not known to hold beyond this


@dataclass(frozen=True)
class Score:
    """Each paired event's target and delay, in percent of its cycle. Late is positive."""

    target_percent: Floats = field(default_factory=lambda: np.empty(0))
    delay_percent: Floats = field(default_factory=lambda: np.empty(0))
    due: int = 0
    missed: int = 0
    extra: int = 0

    def summary(self) -> dict[str, Any]:
        """Return every statistic; NaN or None where there are too few events."""
        delays = self.delay_percent if len(self.delay_percent) else np.array([math.nan])
        lower, median, upper = np.percentile(delays, [2.5, 50, 97.5]).tolist()
        lin = concordance(self.target_percent, self.target_percent + self.delay_percent)
        return {
            "due": self.due,
            "missed": self.missed,
            "extra": self.extra,
            "wrong_percent": 100 * (self.missed + self.extra) / (self.due or math.nan),
            "mean": float(delays.mean()),
            "sd": float(delays.std(ddof=1)) if len(delays) > 1 else math.nan,
            "median": median,
            "lower_loa": lower,
            "upper_loa": upper,
            "absolute_loa": float(np.percentile(np.abs(delays), 95)),
            "meets_criterion": max(-lower, upper) <= CRITERION_PERCENT if self.due else None,
            **_normality(delays),
            "ccc": lin.value,
            "ccc_lower": lin.lower,
            "ccc_upper": lin.upper,
            "mcbride": lin.grade,
        }


def pooled(scores: Iterable[Score]) -> Score:
    parts = [Score(), *scores]
    return Score(
        np.concatenate([part.target_percent for part in parts]),
        np.concatenate([part.delay_percent for part in parts]),
        sum(part.due for part in parts),
        sum(part.missed for part in parts),
        sum(part.extra for part in parts),
    )


def score_events(
    cycles: Sequence[Cycle], time_s: ArrayLike, phase_percent: ArrayLike, lead_ms: float = 0
) -> Score:
    """Pair each event with the nearest target of its kind. A surplus one keeps its delay."""
    if not cycles:
        return Score()
    meant_s = np.asarray(time_s, float) + lead_ms / 1000
    scored = np.array([cycle.scored for cycle in cycles])
    turn_s = np.array([cycle.end_s - cycle.start_s for cycle in cycles])
    targets_s = np.array([cycle.events_s for cycle in cycles]).T
    scores = []
    for percent, due_s in zip(EVENT_PERCENTS, targets_s, strict=True):
        fired_s = meant_s[np.asarray(phase_percent) == percent]
        index = nearest(due_s, fired_s)
        delays = 100 * (fired_s - due_s[index]) / turn_s[index]
        paired = scored[index] & (np.abs(delays) <= FARTHEST_PERCENT)
        hits = np.bincount(index[paired], minlength=len(cycles))[scored]
        found = int(np.count_nonzero(hits))
        targets = np.full(paired.sum(), float(percent))
        missed, extra = len(hits) - found, len(targets) - found
        scores.append(Score(targets, delays[paired], len(hits), missed, extra))
    return pooled(scores)


def nearest(rising: Floats, values: Floats) -> np.ndarray[Any, np.dtype[np.intp]]:
    """Return for each value the index of the closest in a rising series."""
    return np.searchsorted((rising[:-1] + rising[1:]) / 2, values)


def _normality(delays: Floats) -> dict[str, float]:
    sample = delays[:: math.ceil(len(delays) / _MOST_FOR_SHAPIRO)]
    w, p = shapiro(sample) if len(sample) >= 3 and np.ptp(sample) > 1e-9 else (math.nan, math.nan)
    return {"shapiro_w": float(w), "shapiro_p": float(p)}
