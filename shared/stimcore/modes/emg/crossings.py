"""Detectors, which turn each input's count of comparator edges into effort.

On every tick, `take` gets what was counted in the `open_ms` of its `elapsed_ms` that were not
blanked, and decides which inputs are on. `effort` costs more, so inputs take turns to be asked.
Effort and `rates` are in crossings per 130 ms, the published unit, times EFFORT_SCALE.
"""

WINDOW_MS = 130
EFFORT_SCALE = 256
NO_INPUT = -1

_PER_CROSSING = WINDOW_MS * EFFORT_SCALE
_LONG_AGO_MS = -1000
_LEAD_PERCENT = 30
_INPUT_OF_BIT = {1 << index: index for index in range(8)}


class Detector:
    """Two ticks with a crossing within `pair_ms` turn an input on; `release_ms` of none, off."""

    def __init__(self, inputs: int, pair_ms: int, release_ms: int) -> None:
        self.rates = [0] * inputs
        self._switched = 0  # a bit for each input that has turned on or off, until it is told
        self._pair_ms = pair_ms
        self._release_ms = release_ms
        self._now_ms = self._open_ms = 0
        self._inputs = list(range(inputs))  # quicker to loop over than a range
        self._on = [False] * inputs
        self._heard_ms = [_LONG_AGO_MS] * inputs
        self._counts = [0] * inputs

    def reset(self) -> None:
        self._now_ms = self._open_ms = self._switched = 0
        for index in range(len(self.rates)):
            self.rates[index] = self._counts[index] = 0
            self._on[index] = False
            self._heard_ms[index] = _LONG_AGO_MS

    def take(self, counts: "list[int]", open_ms: int, elapsed_ms: int) -> None:
        self._now_ms = now_ms = self._now_ms + elapsed_ms
        self._open_ms += open_ms
        on, heard_ms, totals = self._on, self._heard_ms, self._counts
        for index in self._inputs:
            count = counts[index]
            if count:
                totals[index] += count
                if not on[index] and now_ms - heard_ms[index] <= self._pair_ms:
                    on[index] = True
                    self._switched |= 1 << index
                heard_ms[index] = now_ms
            elif on[index] and now_ms - heard_ms[index] >= self._release_ms:
                on[index] = False
                self._switched |= 1 << index

    def next_switched(self) -> int:
        """Return an input that has turned on or off since it was last returned, or NO_INPUT."""
        switched = self._switched
        if not switched:
            return NO_INPUT
        self._switched = others = switched & (switched - 1)
        return _INPUT_OF_BIT[switched - others]

    def effort(self, index: int) -> int:
        """Return an input's effort, which is 0 at rest. Ask in every window."""
        raise NotImplementedError


class Sliding(Detector):
    """Starts on the second tick with a crossing, so that one spike cannot.

    Effort is the smoothed rate of crossings, plus a share of its recent rise, which makes up for
    the lag of the stimulated muscle and its limb.
    """

    def __init__(self, inputs: int, blanked: bool = False) -> None:
        # Blanking thins the crossings, and makes open time, which the rate follows, pass slowly.
        super().__init__(inputs, pair_ms=70, release_ms=210 if blanked else 110)
        self._smoothing_ms = 50 if blanked else 100
        self._rise_ms = 200 if blanked else 700
        self._lagging = [0] * inputs
        self._asked_ms = [0] * inputs

    def reset(self) -> None:
        Detector.reset(self)
        for index in range(len(self.rates)):
            self._lagging[index] = self._asked_ms[index] = 0

    def effort(self, index: int) -> int:
        open_ms = self._open_ms - self._asked_ms[index]
        self._asked_ms[index] += open_ms
        rate = self.rates[index]
        surplus = self._counts[index] * _PER_CROSSING - rate * open_ms
        self._counts[index] = 0
        self.rates[index] = rate = rate + surplus // (self._smoothing_ms + open_ms)
        rise = rate - self._lagging[index]
        self._lagging[index] += rise * open_ms // (self._rise_ms + open_ms)
        return rate + max(rise, 0) * _LEAD_PERCENT // 100 if self._on[index] else 0


class Window(Detector):
    """The pipeline of Prestia et al. (2022): counts in 130 ms windows, then a moving median.

    The paper gives no length for the median. Four windows, rounded down, is a reconstruction.
    The median alone would follow a stuck input for half a second, so 200 ms of silence cut it.
    """

    def __init__(self, inputs: int, blanked: bool = False) -> None:
        super().__init__(inputs, pair_ms=1 << 29, release_ms=200)
        self._closes_ms = WINDOW_MS
        self._closed = [0] * inputs  # the last window's counts, until they are used
        self._closed_open_ms = self._windows = 0
        self._used = [0] * inputs  # how many windows each input has had
        self._history = [[0, 0, 0] for _ in range(inputs)]

    def reset(self) -> None:
        Detector.reset(self)
        self._closes_ms, self._windows = WINDOW_MS, 0
        for index in range(len(self.rates)):
            self._closed[index] = self._used[index] = 0
            history = self._history[index]
            history[0] = history[1] = history[2] = 0

    def effort(self, index: int) -> int:
        if self._now_ms >= self._closes_ms:
            self._closes_ms += WINDOW_MS
            self._windows += 1
            self._counts, self._closed = self._closed, self._counts
            self._closed_open_ms, self._open_ms = max(self._open_ms, 1), 0
        if self._used[index] != self._windows:
            self._used[index] = self._windows
            open_ms, history = self._closed_open_ms, self._history[index]
            a = (self._closed[index] * WINDOW_MS + open_ms // 2) // open_ms
            b, c, d = history
            history[0], history[1], history[2] = a, b, c
            self._closed[index] = 0
            low, high = min(a, b), max(a, b)
            other_low, other_high = min(c, d), max(c, d)
            middle_two = max(low, other_low) + min(high, other_high)
            self.rates[index] = middle_two // 2 * EFFORT_SCALE
        return self.rates[index] if self._on[index] else 0


DETECTORS: "dict[str, type[Sliding | Window]]" = {"sliding": Sliding, "window": Window}
