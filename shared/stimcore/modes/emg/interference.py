"""Tell a muscle's crossings from those of mains hum and of a chattering comparator."""

from stimcore import reasons

MAINS_HZ = (50, 60, 100, 120, 150, 180)

# Times in step with the mains. Trying the wrong frequencies first takes up to 320 ms more.
SUSPECT_MS = 600
HUM_MS = 650
_ROUGH_HUM_MS = 1600
_SMOOTH_MS = 440
_NEARLY_MS = 190
# A trial this long gets another. 60 Hz can pass for 50 Hz for 220 ms, if judged every other tick.
_RETRIAL_MS = 230

_LEEWAY_MILLICYCLES = 1400  # whole counts account for 1000, uneven ticks for the rest
_LEAST_GAP_MS = 2  # between crossings, on average: the front end passes nothing above 400 Hz
_CHATTER_MS = 60


class Guard:
    """Watches the counts at some `places` in a sample's values.

    Hum keeps in step with a clock at its frequency, which a muscle never does for long. One
    frequency is tried at a time, and the next as soon as the count has drifted from it.

    Ticks blur 100 Hz the most, and a strong muscle can pass for it for most of a second. But then
    some ticks are a whole count off, so such a rough match must last much longer to trip.
    """

    def __init__(self, places: "list[int]", comparators: int = 1, hum_ms: int = HUM_MS) -> None:
        self.culprit = 0  # the place behind the last reason
        self.in_step_ms = 0  # the longest that any input has now kept in step with the mains
        self._places = places
        self._hum_ms = hum_ms
        self._comparators = comparators
        rates_hz = [comparators * hz for hz in MAINS_HZ]
        self._next_hz = dict(zip(rates_hz, rates_hz[1:] + rates_hz[:1]))
        self._now_ms = self._updated_ms = self._smooth_ms = 0
        size = max(places) + 1
        self._hz, self._since_ms, self._kept = [0] * size, [0] * size, [0] * size
        # The count's drift since it was at its lowest, and since it was at its highest.
        self._ahead, self._behind = [0] * size, [0] * size
        self._busy_until_ms = [0] * size  # when a muscle could have finished the crossings
        self.reset()

    def reset(self) -> None:
        self._now_ms = self._updated_ms = self._smooth_ms = self.in_step_ms = self.culprit = 0
        for place in self._places:
            self._hz[place] = self._comparators * MAINS_HZ[0]
            self._ahead[place] = self._behind[place] = self._kept[place] = 0
            self._since_ms[place] = self._busy_until_ms[place] = 0

    def keep(self, values: "list[int]", elapsed_ms: int) -> None:
        """Save time on every other tick, by leaving its counts to the next update."""
        self._now_ms += elapsed_ms
        kept = self._kept
        for place in self._places:
            kept[place] = values[place]

    def update(self, values: "list[int]", elapsed_ms: int) -> int:
        """Take one tick's counts, blanked or not. Return a reason to trip, or NONE."""
        before_ms = self._updated_ms
        self._now_ms = self._updated_ms = earliest_ms = now_ms = self._now_ms + elapsed_ms
        span_ms = now_ms - before_ms
        most = self._comparators * span_ms // _LEAST_GAP_MS
        kept, hz, since_ms = self._kept, self._hz, self._since_ms
        aheads, behinds = self._ahead, self._behind
        suspect = suspect_drift = 0
        for place in self._places:
            count, began_ms = values[place] + kept[place], since_ms[place]
            if not count and began_ms == before_ms:  # a trial waits for its first crossing
                since_ms[place] = now_ms
                continue
            if count > most and self._chatters(place, count):
                self.culprit = place
                return reasons.EMG_CHATTER
            drift = 1000 * count - hz[place] * span_ms
            ahead, behind = aheads[place] + drift, behinds[place] - drift
            if ahead > _LEEWAY_MILLICYCLES or behind > _LEEWAY_MILLICYCLES:
                if now_ms - began_ms < _RETRIAL_MS:
                    hz[place] = self._next_hz[hz[place]]
                aheads[place] = behinds[place] = 0
                since_ms[place] = now_ms
                continue
            aheads[place] = max(ahead, 0)
            behinds[place] = max(behind, 0)
            if began_ms < earliest_ms:
                earliest_ms, suspect, suspect_drift = began_ms, place, drift
        self.in_step_ms = in_step_ms = now_ms - earliest_ms
        if in_step_ms < _NEARLY_MS:
            self._smooth_ms = 0
            return reasons.NONE
        smooth = suspect == self.culprit and abs(suspect_drift) < 1000
        self._smooth_ms = self._smooth_ms + span_ms if smooth else 0
        self.culprit = suspect
        needed_ms = self._hum_ms if self._smooth_ms >= _SMOOTH_MS else _ROUGH_HUM_MS
        return reasons.EMG_HUM if in_step_ms >= needed_ms else reasons.NONE

    def _chatters(self, place: int, count: int) -> bool:
        backlog_ms = max(self._busy_until_ms[place] - self._now_ms, 0)
        backlog_ms += count * _LEAST_GAP_MS // self._comparators
        self._busy_until_ms[place] = self._now_ms + backlog_ms
        return backlog_ms > _CHATTER_MS
