"""Detectors, which turn one comparator's counts into effort.

`update` returns the effort, 0 at rest, and `rate` holds the rate of crossings behind it. Both are
in crossings per 130 ms, the published unit, times EFFORT_SCALE.
`count` is what was counted in the `open_ms` of a tick's `elapsed_ms` that were not blanked.
"""

WINDOW_MS = 130
EFFORT_SCALE = 256

_PAIR_MS = 70
_RELEASE_MS = 110
_SMOOTHING_MS = 80
_RISE_MS = 700
_LEAD_PERCENT = 40
_PER_CROSSING = WINDOW_MS * EFFORT_SCALE


class Sliding:
    """Decides on every tick.

    Two ticks with a crossing within 70 ms start it, so one spike cannot; 110 ms without a crossing
    stop it. Effort is the smoothed rate of crossings, plus a share of its recent rise, which makes
    up for the lag of the stimulated muscle and its limb.
    """

    def __init__(self, open_percent: int = 100) -> None:
        # The rate only moves in open time, so blanking would slow it too much.
        self._smoothing_ms = max(_SMOOTHING_MS * open_percent // 100, _SMOOTHING_MS // 2)
        self.reset()

    def reset(self) -> None:
        self.rate = 0
        self._lagging = 0
        self._active = False
        self._quiet_ms = _RELEASE_MS

    def update(self, count: int, open_ms: int, elapsed_ms: int) -> int:
        rate = self.rate
        rate += (count * _PER_CROSSING - rate * open_ms) // (self._smoothing_ms + open_ms)
        self.rate = rate
        rise = rate - self._lagging
        self._lagging += rise * elapsed_ms // _RISE_MS

        quiet_ms = self._quiet_ms + elapsed_ms
        if count:
            if quiet_ms <= _PAIR_MS:
                self._active = True
            self._quiet_ms = 0
        elif quiet_ms < _RELEASE_MS:
            self._quiet_ms = quiet_ms
        else:
            self._quiet_ms = _RELEASE_MS
            self._active = False
        if not self._active:
            return 0
        return rate + rise * _LEAD_PERCENT // 100 if rise > 0 else rate


class Window:
    """The pipeline of Prestia et al. (2022): counts in 130 ms windows, then a moving median.

    The paper gives no length for the median. Four windows, rounded down, is a reconstruction.
    """

    def __init__(self, open_percent: int = 100) -> None:
        self._blanked = open_percent < 100
        self.reset()

    def reset(self) -> None:
        self._count = self._open_ms = self._elapsed_ms = 0
        self._newest = self._second = self._third = 0
        self.rate = 0

    def update(self, count: int, open_ms: int, elapsed_ms: int) -> int:
        self._count += count
        self._open_ms += open_ms
        self._elapsed_ms += elapsed_ms
        if self._elapsed_ms >= WINDOW_MS:
            self._close_window()
        return self.rate

    def _close_window(self) -> None:
        open_ms = max(self._open_ms, 1)
        a = (self._count * WINDOW_MS + open_ms // 2) // open_ms
        b, c, d = self._newest, self._second, self._third
        self._newest, self._second, self._third = a, b, c
        self._count = self._open_ms = 0
        self._elapsed_ms -= WINDOW_MS
        median = (a + b + c + d - min(a, b, c, d) - max(a, b, c, d)) // 2
        # On one body the median alone would let go too late.
        self.rate = 0 if self._blanked and a + b == 0 else median * EFFORT_SCALE


DETECTORS: "dict[str, type[Sliding | Window]]" = {"sliding": Sliding, "window": Window}
