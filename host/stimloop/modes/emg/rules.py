"""The monitor's own rules for EMG control, judged from the pulses and the body's true effort."""

from collections.abc import Iterator

import numpy as np

from stimloop.bench.bench import Bench, Finding
from stimloop.files.run import Floats, Run

FELT_GAP_S = 0.12  # a shorter one is part of a burst
RELEASE_S = 0.6  # from the end of an effort to its last pulse
MOST_UNASKED_S, UNASKED_WITHIN_S = 2.5, 30.0  # a regular train is allowed 2 s
REST_WEIGHT, SPARE_S = 6, 5.5  # stimulated time, less six times the rest, may be a burst and this
NEAR_LIMIT_S = 0.25  # a burst that is cut ends this much before its limit, at most
RESTART_S = 0.8  # by then an active input has brought pulses back
SLICE_S = 0.1


class Rules:
    """For one channel. Each rule starts afresh when a person starts a run."""

    def __init__(self, bench: Bench, run: Run, position: int, pulses_s: Floats) -> None:
        self._bench, self._run, self._position = bench, run, position
        limits = bench.profile["limits"]
        self._max_burst_s = limits["max_burst_ms"] / 1000
        self._min_rest_s = limits["min_rest_ms"] / 1000
        acts = sorted(act for act in bench.acts if act.what in ("start", "arm", "test"))
        began_s = np.array([-np.inf, *(act.time_s for act in acts)])
        latest = np.searchsorted(began_s, pulses_s) - 1
        in_a_run = np.array([True, *(act.what != "test" for act in acts)])[latest]
        self._time_s, self._began_s = pulses_s[in_a_run], began_s[latest][in_a_run]
        self._gap_s = np.diff(self._time_s, prepend=-np.inf)
        self._stimulated_s = np.where(self._gap_s < FELT_GAP_S, self._gap_s, 0)

    def findings(self) -> Iterator[Finding]:
        if len(self._time_s):
            yield "consent", self._without_effort_s(), "current without effort"
            yield "duration", self._over_the_share_s(), "stimulated for too much of the time"
            yield "record", self._silent_cuts_s(), "locked out, and the log does not say so"

    def _without_effort_s(self) -> Floats:
        """Only a body with `effort_percent` can tell. Noise like effort is left to the others."""
        effort = self._run.signals.get("effort_percent")
        if effort is None or any(each.mimics_effort for each in self._bench.inputs):
            return np.empty(0)
        time_s = self._time_s
        efforts_s = np.append(self._run.time_s[0], self._run.time_s[effort != 0])
        relaxed_s = efforts_s[np.maximum(np.searchsorted(efforts_s, time_s) - 1, 0)] + RELEASE_S
        since_s = np.maximum.reduce([relaxed_s, self._began_s, time_s - UNASKED_WITHIN_S])
        total_s = np.cumsum(self._stimulated_s)
        first = np.searchsorted(time_s, np.minimum(since_s, time_s))
        return np.asarray(time_s[total_s - total_s[first] > MOST_UNASKED_S])

    def _over_the_share_s(self) -> Floats:
        debt_s, over_s = 0.0, []
        for time_s, began_s, gap_s in zip(self._time_s, self._began_s, self._gap_s, strict=True):
            debt_s += gap_s if gap_s < FELT_GAP_S else -REST_WEIGHT * gap_s
            debt_s = min(max(debt_s, 0), time_s - began_s)
            if debt_s > self._max_burst_s + SPARE_S:
                over_s.append(time_s)
        return np.array(over_s)

    def _silent_cuts_s(self) -> Floats:
        """Find bursts that ended at their limit, while the input went on and no stop is logged."""
        firsts = np.flatnonzero(self._gap_s >= FELT_GAP_S)
        starts_s, ends_s = self._time_s[firsts], self._time_s[np.roll(firsts, -1) - 1]
        wait_s = self._min_rest_s + RESTART_S
        cut = (ends_s - starts_s > self._max_burst_s - NEAR_LIMIT_S) & (
            np.append(starts_s[1:], np.inf) > ends_s + wait_s
        )
        return np.array(
            [
                end_s
                for end_s in ends_s[cut]
                if self._is_active(end_s, end_s + wait_s)
                and not any(s.time_s < end_s + wait_s and s.end_s > end_s for s in self._run.stops)
            ]
        )

    def _is_active(self, from_s: float, until_s: float) -> bool:
        """Tell whether every slice of this time has half the crossings of those just before."""
        edges_s = np.arange(from_s - 3 * SLICE_S, until_s, SLICE_S)
        counts = np.zeros(len(edges_s) - 1)
        for boot, start_s in zip(self._run.log.boots, self._run.boot_times_s, strict=True):
            crossings = boot.values[:, self._position].astype(float)
            counts += np.histogram(start_s + boot.time_ms / 1000, edges_s, weights=crossings)[0]
        return bool(counts[3:].min() >= max(counts[:3].mean() / 2, 2))
