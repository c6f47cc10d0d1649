"""Detectors, which turn each input's count of comparator edges into effort.

`update` takes what was counted in the `open_ms` of a tick's `elapsed_ms` that were not blanked.
It sets `efforts`, which are 0 at rest, and the `rates` of crossings behind them. Both are in
crossings per 130 ms, the published unit, times EFFORT_SCALE. One detector serves all inputs, since
a call costs a board as much as the work does.
"""

WINDOW_MS = 130
EFFORT_SCALE = 256

_PER_CROSSING = WINDOW_MS * EFFORT_SCALE
_PAIR_MS = 70
_RELEASE_MS = 110
_SMOOTHING_MS = 80
_BLANKED_SMOOTHING_MS = 50  # of open time, which passes slowly
_RISE_TICKS = 70
_LEAD_PERCENT = 40


class Sliding:
    """Decides on every tick.

    Two ticks with a crossing within 70 ms start it, so one spike cannot; 110 ms without a crossing
    stop it. Effort is the smoothed rate of crossings, plus a share of its recent rise, which makes
    up for the lag of the stimulated muscle and its limb.
    """

    def __init__(self, inputs: int, blanked: bool = False) -> None:
        self._smoothing_ms = _BLANKED_SMOOTHING_MS if blanked else _SMOOTHING_MS
        self.efforts = [0] * inputs
        self.rates = [0] * inputs
        self._lagging = [0] * inputs
        self._quiet_ms = [_RELEASE_MS] * inputs

    def reset(self) -> None:
        for index in range(len(self.rates)):
            self.efforts[index] = self.rates[index] = self._lagging[index] = 0
            self._quiet_ms[index] = _RELEASE_MS

    def update(self, counts: "list[int]", open_ms: int, elapsed_ms: int) -> None:
        efforts, rates = self.efforts, self.rates
        lagging, quiet = self._lagging, self._quiet_ms
        span_ms = self._smoothing_ms + open_ms
        for index in range(len(rates)):
            count, rate = counts[index], rates[index]
            rates[index] = rate = rate + (count * _PER_CROSSING - rate * open_ms) // span_ms
            rise = rate - lagging[index]
            lagging[index] += rise // _RISE_TICKS

            quiet_ms = quiet[index] + elapsed_ms
            if count:
                quiet[index] = 0
                active = quiet_ms <= _PAIR_MS or efforts[index] > 0
            else:
                quiet[index] = quiet_ms
                active = quiet_ms < _RELEASE_MS and efforts[index] > 0
            if not active:
                efforts[index] = 0
            elif rise > 0:
                efforts[index] = rate + rise * _LEAD_PERCENT // 100
            else:
                efforts[index] = rate


class Window:
    """The pipeline of Prestia et al. (2022): counts in 130 ms windows, then a moving median.

    The paper gives no length for the median. Four windows, rounded down, is a reconstruction.
    """

    def __init__(self, inputs: int, blanked: bool = False) -> None:
        self._blanked = blanked
        self.efforts = self.rates = [0] * inputs
        self._counts = [0] * inputs
        self._newest, self._second, self._third = [0] * inputs, [0] * inputs, [0] * inputs
        self._open_ms = self._elapsed_ms = 0

    def reset(self) -> None:
        self._open_ms = self._elapsed_ms = 0
        for index in range(len(self.rates)):
            self.rates[index] = self._counts[index] = 0
            self._newest[index] = self._second[index] = self._third[index] = 0

    def update(self, counts: "list[int]", open_ms: int, elapsed_ms: int) -> None:
        in_window = self._counts
        for index in range(len(in_window)):
            in_window[index] += counts[index]
        self._open_ms += open_ms
        self._elapsed_ms += elapsed_ms
        if self._elapsed_ms >= WINDOW_MS:
            self._close_window(self._open_ms or 1)
            self._open_ms = 0
            self._elapsed_ms -= WINDOW_MS

    def _close_window(self, open_ms: int) -> None:
        counts, rates = self._counts, self.rates
        newest, second, third = self._newest, self._second, self._third
        for index in range(len(counts)):
            a = (counts[index] * WINDOW_MS + open_ms // 2) // open_ms
            b, c, d = newest[index], second[index], third[index]
            third[index] = a
            counts[index] = 0
            if a == b == 0 and self._blanked:  # on one body the median would let go too late
                rates[index] = 0
            else:
                middle_two = max(min(a, b), min(c, d)) + min(max(a, b), max(c, d))
                rates[index] = middle_two // 2 * EFFORT_SCALE
        self._newest, self._second, self._third = third, newest, second


DETECTORS: "dict[str, type[Sliding | Window]]" = {"sliding": Sliding, "window": Window}
