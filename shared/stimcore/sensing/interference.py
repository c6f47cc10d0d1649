"""Tell a muscle's crossings from those of mains hum and of a chattering comparator."""

from stimcore import reasons

MAINS_HZ = (50, 60, 100, 120, 150, 180)
_HUM_MS = 600  # trying the wrong frequencies first takes up to 300 ms more
_LEEWAY_MILLICYCLES = 1500  # whole counts account for 1000, uneven ticks for the rest

_LEAST_GAP_MS = 2  # between crossings, on average: the front end passes nothing above 400 Hz
_CHATTER_MS = 60


class Guard:
    """Watches one input.

    Hum keeps in step with a clock at its frequency, which a muscle never does for long. One
    frequency is tried at a time, and the next as soon as the count has drifted from it.
    """

    def __init__(self, comparators: int = 1) -> None:
        self._comparators = comparators
        self._candidates_hz = [comparators * hz for hz in MAINS_HZ]
        self._excess_ms = 0  # how much longer a muscle would have needed for the recent crossings
        self._candidate = self._hz = self._in_step_ms = 0
        # The count's drift since it was at its lowest, and since it was at its highest.
        self._ahead = self._behind = 0
        self.reset()

    def reset(self) -> None:
        self._excess_ms = 0
        self._try(0)

    def update(self, count: int, elapsed_ms: int) -> int:
        """Take one tick's count, blanked or not. Return a reason to trip, or NONE."""
        excess_ms = self._excess_ms + count * _LEAST_GAP_MS // self._comparators - elapsed_ms
        if excess_ms > _CHATTER_MS:
            return reasons.EMG_CHATTER
        self._excess_ms = excess_ms if excess_ms > 0 else 0

        drift = 1000 * count - self._hz * elapsed_ms
        ahead = self._ahead + drift
        behind = self._behind - drift
        if ahead > _LEEWAY_MILLICYCLES or behind > _LEEWAY_MILLICYCLES:
            self._try((self._candidate + 1) % len(MAINS_HZ))
            return reasons.NONE
        self._ahead = ahead if ahead > 0 else 0
        self._behind = behind if behind > 0 else 0
        self._in_step_ms += elapsed_ms
        return reasons.EMG_HUM if self._in_step_ms >= _HUM_MS else reasons.NONE

    def _try(self, candidate: int) -> None:
        self._candidate = candidate
        self._hz = self._candidates_hz[candidate]
        self._ahead = self._behind = self._in_step_ms = 0
