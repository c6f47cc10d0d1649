"""Tell a muscle's crossings from those of mains hum and of a chattering comparator."""

from stimcore import reasons

MAINS_HZ = (50, 60, 100, 120, 150, 180)
# Times in step with the mains. Trying the wrong frequencies first takes up to 280 ms more.
SUSPECT_MS = 600
HUM_MS = 650
_ROUGH_HUM_MS = 1600
_SMOOTH_MS = 450

_LEEWAY_MILLICYCLES = 1400  # whole counts account for 1000, uneven ticks for the rest
_NEARLY_MS = 180  # no wrong frequency lasts this long, so one that did gets another trial
_LEAST_GAP_MS = 2  # between crossings, on average: the front end passes nothing above 400 Hz
_CHATTER_MS = 60


class Guard:
    """Watches every input, whose counts start at `offset` in a sample's values.

    Hum keeps in step with a clock at its frequency, which a muscle never does for long. One
    frequency is tried at a time, and the next as soon as the count has drifted from it.

    Ticks blur 100 Hz the most, and a strong muscle can pass for it for most of a second. But then
    some ticks are a whole count off, so such a rough match must last much longer to trip.
    """

    def __init__(
        self, inputs: int, comparators: int = 1, offset: int = 0, hum_ms: int = HUM_MS
    ) -> None:
        self.culprit = 0  # the input behind the last reason, from 0
        self.in_step_ms = 0  # the longest that any input has now kept in step with the mains
        self._offset = offset
        self._hum_ms = hum_ms
        self._comparators = comparators
        rates_hz = [comparators * hz for hz in MAINS_HZ]
        self._next_hz = dict(zip(rates_hz, rates_hz[1:] + rates_hz[:1]))
        self._now_ms = self._smooth_ms = 0
        self._hz = [0] * inputs
        self._since_ms = [0] * inputs
        # The count's drift since it was at its lowest, and since it was at its highest.
        self._ahead, self._behind = [0] * inputs, [0] * inputs
        self._busy_until_ms = [0] * inputs  # when a muscle could have finished the crossings
        self.reset()

    def reset(self) -> None:
        self._now_ms = self._smooth_ms = self.in_step_ms = self.culprit = 0
        for index in range(len(self._hz)):
            self._hz[index] = self._comparators * MAINS_HZ[0]
            self._ahead[index] = self._behind[index] = 0
            self._since_ms[index] = self._busy_until_ms[index] = 0

    def update(self, values: "list[int]", elapsed_ms: int) -> int:
        """Take one tick's counts, blanked or not. Return a reason to trip, or NONE."""
        before_ms = self._now_ms
        self._now_ms = earliest_ms = now_ms = before_ms + elapsed_ms
        most = self._comparators * elapsed_ms // _LEAST_GAP_MS
        offset, hz, since_ms = self._offset, self._hz, self._since_ms
        aheads, behinds, suspect = self._ahead, self._behind, 0
        for index in range(len(hz)):
            count, began_ms = values[offset + index], since_ms[index]
            if not count and began_ms == before_ms:  # a trial waits for its first crossing
                since_ms[index] = now_ms
                continue
            if count > most and self._chatters(index, count):
                self.culprit = index
                return reasons.EMG_CHATTER
            drift = 1000 * count - hz[index] * elapsed_ms
            ahead, behind = aheads[index] + drift, behinds[index] - drift
            if ahead > _LEEWAY_MILLICYCLES or behind > _LEEWAY_MILLICYCLES:
                if now_ms - began_ms < _NEARLY_MS:
                    hz[index] = self._next_hz[hz[index]]
                aheads[index] = behinds[index] = 0
                since_ms[index] = now_ms
                continue
            aheads[index] = max(ahead, 0)
            behinds[index] = max(behind, 0)
            if began_ms < earliest_ms:
                earliest_ms, suspect = began_ms, index
        self.in_step_ms = now_ms - earliest_ms
        if self.in_step_ms < _NEARLY_MS:
            self._smooth_ms = 0
            return reasons.NONE
        return self._judge(suspect, values[offset + suspect], elapsed_ms)

    def _judge(self, suspect: int, count: int, elapsed_ms: int) -> int:
        smooth = abs(1000 * count - self._hz[suspect] * elapsed_ms) < 1000
        self._smooth_ms = self._smooth_ms + elapsed_ms if smooth and suspect == self.culprit else 0
        self.culprit = suspect
        needed_ms = self._hum_ms if self._smooth_ms >= _SMOOTH_MS else _ROUGH_HUM_MS
        return reasons.EMG_HUM if self.in_step_ms >= needed_ms else reasons.NONE

    def _chatters(self, index: int, count: int) -> bool:
        backlog_ms = max(self._busy_until_ms[index] - self._now_ms, 0)
        backlog_ms += count * _LEAST_GAP_MS // self._comparators
        self._busy_until_ms[index] = self._now_ms + backlog_ms
        return backlog_ms > _CHATTER_MS
