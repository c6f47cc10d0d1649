"""Finds the muscle delay that needs least current, during an ordinary ride (extremum seeking).

The bursts come 40 ms early for two turns and 40 ms late for the next two. Each such trial shows the
level that would have held the cadence:

    need = mean level - gain * cadence won in each turn

The delay moves towards the side that needs less. Each trial is compared with the mean of the two
beside it, so that a hill or fatigue, which changes all three alike, has no say.
"""

from stimcore import const
from stimcore.fixed import within
from stimcore.modes.cycling.cadence import GAIN_CRPM
from stimcore.modes.cycling.settings import LONGEST_DELAY_MS, PROBE_MS

_TRIAL_TURNS = const(2)
_TRIAL_QUARTERS = const(8)
# A trial begins to tell after so many quarters: on the level, and on a whole turn's cadence.
_LEVEL_LAG_QUARTERS = const(2)
_CADENCE_LAG_QUARTERS = const(5)
_TRIALS_TO_COMPARE = const(4)  # the first has no cadence to start from
_STEP_MS = const(400)  # for a difference as large as the need itself
_LONGEST_STEP_MS = const(25)
_LEAST_NEED = const(1500)


class Timing:
    def __init__(self) -> None:
        self.interrupt()

    def interrupt(self) -> None:
        self.probe_ms = 0  # how much earlier than the delay the bursts are to come
        self._quarters = self._level_sum = self._mean_level = self._cadence_crpm = 0
        self._last_need = self._need_before = 0

    def update(self, delay_ms: int, level: int, cadence_crpm: int, gain: int) -> int:
        """Take a quarter turn, and return the delay to go on with."""
        trial, quarter = self._quarters // _TRIAL_QUARTERS, self._quarters % _TRIAL_QUARTERS
        self._quarters += 1
        self.probe_ms = -PROBE_MS if trial % 2 else PROBE_MS
        if quarter == _LEVEL_LAG_QUARTERS:
            self._mean_level, self._level_sum = self._level_sum // _TRIAL_QUARTERS, 0
        self._level_sum += level
        if quarter != _CADENCE_LAG_QUARTERS:
            return delay_ms

        won_crpm = (cadence_crpm - self._cadence_crpm) // _TRIAL_TURNS
        need = self._mean_level - gain * won_crpm // GAIN_CRPM
        # The last need but one was with the same probe as the trial that has just begun.
        saved = (need + self._need_before) // 2 - self._last_need
        self._cadence_crpm = cadence_crpm
        self._need_before, self._last_need = self._last_need, need
        if trial < _TRIALS_TO_COMPARE:
            return delay_ms
        step_ms = _STEP_MS * saved // max(self._mean_level, _LEAST_NEED)
        step_ms = within(step_ms, _LONGEST_STEP_MS)
        delay_ms += step_ms if self.probe_ms > 0 else -step_ms
        return min(max(delay_ms, 0), LONGEST_DELAY_MS)
