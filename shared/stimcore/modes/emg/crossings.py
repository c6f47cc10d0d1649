"""Detectors, which turn one input's count of comparator edges into effort.

`update` gets what was counted in the `open_ms` of its `elapsed_ms` that were not blanked.
Effort and `rate` are in crossings per 130 ms, the published unit, times EFFORT_SCALE.
"""

from stimcore import const

WINDOW_MS = const(130)
EFFORT_SCALE = const(256)

_PER_CROSSING = const(WINDOW_MS * EFFORT_SCALE)
_LEAD_PERCENT = const(30)
_WINDOW_RELEASE_MS = const(200)

_CHAIN_MS = const(70)  # hits that are further apart do not add up
_LEAST_HITS = const(2)
_TWITCH_HITS = const(2)  # a burst that gains fewer was no contraction
_WARY_MS = const(10_000)  # for how long a twitch counts
_MOST_WARY_MS = const(60_000)


class Sliding:
    """A *hit* is an update with a crossing. Two close hits turn it on, so one spike cannot.

    A heartbeat or a resting motor unit can give two, and then no more. So a start needs as many
    hits as there have lately been such twitches, of which one is forgotten in each 10 s of rest.

    Effort is the smoothed rate of crossings, plus a share of its recent rise, which makes up for
    the lag of the stimulated muscle and its limb.
    """

    def __init__(self, blanked: bool = False) -> None:
        # Blanking thins the crossings, and makes open time, which the rate follows, pass slowly.
        self._release_ms = 210 if blanked else 110
        self._smoothing_ms = 50 if blanked else 100
        self._rise_ms = 200 if blanked else 700
        self.reset()

    def reset(self) -> None:
        self.rate = self._lagging_rate = 0
        self._hits = self._silent_ms = self._wary_ms = 0
        self._needed_hits = _LEAST_HITS

    def update(self, count: int, open_ms: int, elapsed_ms: int) -> int:
        """Return the effort, which is 0 at rest."""
        # Two low-pass filters, each y += (x - y) * dt / (tau + dt). For the first, x = count / dt.
        rate = self.rate
        rate += (count * _PER_CROSSING - rate * open_ms) // (self._smoothing_ms + open_ms)
        rise = rate - self._lagging_rate
        self._lagging_rate += rise * open_ms // (self._rise_ms + open_ms)
        self.rate = rate

        if count and self._hits >= self._needed_hits:
            self._hits += 1
            self._silent_ms = 0
        else:
            self._start_or_stop(count, elapsed_ms)
            if self._hits < self._needed_hits:
                return 0
        return rate + rise * _LEAD_PERCENT // 100 if rise > 0 else rate

    def _start_or_stop(self, count: int, elapsed_ms: int) -> None:
        self._silent_ms += elapsed_ms
        gained_hits = self._hits - self._needed_hits
        if gained_hits < 0:
            if self._wary_ms > 0:
                self._wary_ms -= elapsed_ms
            if self._silent_ms > _CHAIN_MS:
                self._hits, self._silent_ms = 0, _CHAIN_MS
                twitches = self._wary_ms // _WARY_MS
                self._needed_hits = twitches if twitches > _LEAST_HITS else _LEAST_HITS
            if count:
                self._hits += 1
                self._silent_ms = 0
        elif self._silent_ms >= self._release_ms:
            self._hits = 0
            if gained_hits < _TWITCH_HITS:
                self._wary_ms = min(self._wary_ms + _WARY_MS, _MOST_WARY_MS)


class Window:
    """The pipeline of Prestia et al. (2022): counts in 130 ms windows, then a moving median.

    The paper gives no length for the median. Four windows, rounded down, is a reconstruction.
    The median alone would follow a stuck input for half a second, so 200 ms of silence cut it.
    """

    def __init__(self, blanked: bool = False) -> None:
        self.reset()

    def reset(self) -> None:
        self.rate = self._count = self._open_ms = self._window_ms = self._silent_ms = 0
        self._last = self._second_last = self._third_last = 0

    def update(self, count: int, open_ms: int, elapsed_ms: int) -> int:
        """Return the effort, which is 0 at rest."""
        self._count += count
        self._open_ms += open_ms
        self._window_ms += elapsed_ms
        if self._window_ms >= WINDOW_MS:
            self._close_window()
        self._silent_ms = 0 if count else self._silent_ms + elapsed_ms
        return self.rate if self._silent_ms < _WINDOW_RELEASE_MS else 0

    def _close_window(self) -> None:
        a, b, c = self._last, self._second_last, self._third_last
        open_ms = self._open_ms
        # A window that was blanked throughout tells nothing new.
        newest = (self._count * WINDOW_MS + open_ms // 2) // open_ms if open_ms else a
        self._last, self._second_last, self._third_last = newest, a, b
        # Of two ordered pairs, the middle two are the greater low and the lesser high.
        if newest > a:
            newest, a = a, newest
        if b > c:
            b, c = c, b
        self.rate = ((newest if newest > b else b) + (a if a < c else c)) // 2 * EFFORT_SCALE
        self._window_ms -= WINDOW_MS
        self._count = self._open_ms = 0


DETECTORS: "dict[str, type[Sliding | Window]]" = {"sliding": Sliding, "window": Window}
