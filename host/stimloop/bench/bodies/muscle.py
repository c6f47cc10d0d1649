"""A stimulated muscle: recruitment, summation of twitches, delay and fatigue."""

import math
from collections import deque

REFERENCE_WIDTH_US = 400  # the width at which threshold and saturation are stated
CHRONAXIE_US = 300
CALCIUM_DECAY_S = 0.020
CALCIUM_HALF_FORCE = 0.35  # in units of what one pulse releases
FORCE_LAG_S = 0.045
CONTRACTION_LAG_S = 0.070  # how far the two lags above put the force of a burst behind it
FULL_FORCE_SHARE = 0.74  # what the calcium curve averages at 50 Hz, which counts as full force
SLOWING_WHEN_SPENT = 1.5  # a tired muscle also contracts and relaxes more slowly


class Muscle:
    """Turns pulses into force, as a share of the fresh muscle's strongest tetanus.

    Each pulse recruits a share of the fibres and, after a latency, releases calcium in them.
    Force follows the calcium through a saturating curve, so twitches fuse as the frequency rises.
    Fitness falls with activity and recovers at rest, after Riener and Fuhr (1998). As it falls
    to nothing, the latency grows by `spent_delay_ms`.
    """

    def __init__(
        self,
        *,
        threshold_ma: float = 20.0,
        saturation_ma: float = 130.0,
        delay_ms: float = 130.0,
        spent_delay_ms: float = 0.0,
        fatigue_s: float = 90.0,
        recovery_s: float = 180.0,
    ) -> None:
        if saturation_ma <= threshold_ma:
            raise ValueError("saturation_ma must be above threshold_ma")
        if delay_ms < 1000 * CONTRACTION_LAG_S:
            raise ValueError(f"delay_ms must be at least {1000 * CONTRACTION_LAG_S:.0f}")
        self.threshold_ma = threshold_ma
        self.saturation_ma = saturation_ma
        self.fatigue_s = fatigue_s
        self.recovery_s = recovery_s
        self.fitness = 1.0
        self._latency_s = delay_ms / 1000 - CONTRACTION_LAG_S
        self._spent_latency_s = spent_delay_ms / 1000
        self._on_the_way: deque[tuple[float, float]] = deque()
        self._time_s = 0.0
        self._recruited = 0.0
        self._calcium = 0.0
        self._activation = 0.0

    def recruitment(self, current_ma: float, width_us: float) -> float:
        """The share of fibres that one pulse excites: Weiss's law, then an S-shaped curve."""
        if width_us <= 0:
            return 0.0
        width_gain = (1 + CHRONAXIE_US / REFERENCE_WIDTH_US) / (1 + CHRONAXIE_US / width_us)
        span_ma = self.saturation_ma - self.threshold_ma
        drive = min(max((current_ma * width_gain - self.threshold_ma) / span_ma, 0.0), 1.0)
        return drive * drive * (3 - 2 * drive)

    def stimulate(self, time_s: float, current_ma: float, width_us: float) -> None:
        """Take one pulse. Pulses must come in order of time."""
        latency_s = self._latency_s + self._spent_latency_s * (1 - self.fitness)
        self._on_the_way.append((time_s + latency_s, self.recruitment(current_ma, width_us)))

    def advance(self, time_s: float) -> float:
        """Move on to time_s, at most about 10 ms later, and return the force."""
        step_s = time_s - self._time_s
        self._time_s = time_s
        calcium = self._calcium * math.exp(-step_s / CALCIUM_DECAY_S)
        while self._on_the_way and self._on_the_way[0][0] <= time_s:
            arrival_s, self._recruited = self._on_the_way.popleft()
            calcium += math.exp((arrival_s - time_s) / CALCIUM_DECAY_S)
        self._calcium = calcium

        fitness, activation = self.fitness, self._activation
        goal = self._recruited * calcium / (calcium + CALCIUM_HALF_FORCE) / FULL_FORCE_SHARE
        lag_s = FORCE_LAG_S * (1 + SLOWING_WHEN_SPENT * (1 - fitness))
        self._activation = activation = activation + (goal - activation) * step_s / (lag_s + step_s)
        recovering = (1 - fitness) * (1 - activation) / self.recovery_s
        self.fitness = fitness + (recovering - fitness * activation / self.fatigue_s) * step_s
        return activation * fitness
