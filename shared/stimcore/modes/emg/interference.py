"""Tell a muscle's crossings from those of machines. Each guard watches one input."""

from stimcore import const, reasons
from stimcore.reasons import NONE

MAINS_HZ = (50, 60, 100, 120, 150, 180)

# Times in step with the mains. Trying the wrong frequencies first takes up to 320 ms more.
SUSPECT_MS = const(600)
HUM_MS = const(650)
_ROUGH_HUM_MS = const(1600)
_SMOOTH_MS = const(440)
_RETRIAL_MS = const(300)  # a trial this long gets another: 60 Hz can pass for 50 Hz almost so long
_CYCLE = const(1000)  # the scale of a drift
_LEEWAY = const(1400)  # whole counts account for one cycle, uneven ticks for the rest

_LEAST_GAP_MS = const(2)  # between crossings, on average: the front end passes nothing above 400 Hz
_CHATTER_MS = const(60)

TRAIN_MS = const(1400)
_LONGEST_PERIOD_MS = const(150)
_LONGEST_BEAT_MS = const(10_000)  # a fit is then begun anew, which keeps its numbers small
_JITTER_MS = const(3)
_CREDIT_MS = const(600)  # a fit this long was a train's, with a stray crossing for its first pulse
_MOST_CREDIT_MS = const(900)  # that such a fit passes on to the next
_RATE_SCALE = const(64)  # of crossings a second
_TAU_MS = const(40)
# How far a train's smoothed rate may travel: 0.4 /s for each count by which a tick differs from
# the one before, 16 /s in each second, and 4 /s besides.
_TRAVEL_PER_JUMP = const(26)
_TRAVEL_PER_MS = const(1)
_SPARE_TRAVEL = const(256)


class MainsGuard:
    """Hum keeps in step with a clock at its frequency, which a muscle never does for long.

    One frequency is tried at a time, and its neighbour once the count has drifted that way.
    Ticks blur 100 Hz the most, and a strong muscle can pass for it for most of a second. But then
    some ticks are a whole count off, so such a rough match must last much longer to trip.
    """

    def __init__(self, comparators: int = 1, hum_ms: int = HUM_MS) -> None:
        self._comparators = comparators
        self._hum_ms = hum_ms
        rates_hz = [comparators * hz for hz in MAINS_HZ]
        self._higher_hz = dict(zip(rates_hz, rates_hz[1:] + rates_hz[-1:]))
        self._lower_hz = dict(zip(rates_hz, rates_hz[:1] + rates_hz[:-1]))
        self.reset()

    def reset(self) -> None:
        self._hz = self._comparators * MAINS_HZ[0]
        self.in_step_ms = self._rough_at_ms = 0
        self._ahead = self._behind = 0  # the drift since it was lowest, and since it was highest
        self._backlog_ms = 0  # what a muscle would still need for the crossings so far

    def update(self, count: int, elapsed_ms: int) -> int:
        """Return a reason to trip, or NONE."""
        if not count and not self.in_step_ms:  # a trial waits for its first crossing
            self._backlog_ms = 0
            return NONE
        self._backlog_ms += count * _LEAST_GAP_MS // self._comparators - elapsed_ms
        if self._backlog_ms < 0:
            self._backlog_ms = 0
        elif self._backlog_ms > _CHATTER_MS:
            return reasons.EMG_CHATTER

        drift = _CYCLE * count - self._hz * elapsed_ms
        ahead, behind = self._ahead + drift, self._behind - drift
        if ahead > _LEEWAY or behind > _LEEWAY:
            if self.in_step_ms + elapsed_ms < _RETRIAL_MS:
                self._hz = (self._higher_hz if drift > 0 else self._lower_hz)[self._hz]
            self.in_step_ms = self._rough_at_ms = self._ahead = self._behind = 0
            return NONE
        self._ahead = ahead if ahead > 0 else 0
        self._behind = behind if behind > 0 else 0
        self.in_step_ms += elapsed_ms
        if not -_CYCLE < drift < _CYCLE:
            self._rough_at_ms = self.in_step_ms
        return reasons.EMG_HUM if self.in_step_ms >= self._hum_ms and self._is_sure() else NONE

    def _is_sure(self) -> bool:
        return self.in_step_ms - self._rough_at_ms >= _SMOOTH_MS or self.in_step_ms >= _ROUGH_HUM_MS


class TrainGuard:
    """Another stimulator's pulses give a few crossings each, at any rate. Either sign tells:

    On the beat  A slow train leaves empty ticks between its pulses, and one period fits them all.
    Steady       A fast train's count jumps from tick to tick, while its smoothed rate stands
                 still. A muscle's crossings are random, so its rate wanders as well.
    """

    def __init__(self, comparators: int = 1) -> None:
        self._per_crossing = 1000 * _RATE_SCALE // comparators
        self._travel_per_jump = _TRAVEL_PER_JUMP // comparators
        self.reset()

    def reset(self) -> None:
        self._once = self._twice = self._thrice = 0  # the rate, smoothed so often
        self._last_count = self._excess_travel = self._wandered_ms = self._heard_ms = 0
        self._periods = self._shortest_us = self._longest_us = 0  # no period fits yet
        self._first_pulse_ms = self._first_tick_ms = self._on_beat_ms = self._credit_ms = 0

    def update(self, count: int, tick_ms: int, now_ms: int) -> int:
        """Take a tick. Return for how long the input has shown either sign."""
        jump = count - self._last_count
        if count:
            if jump == count:
                self._take_pulse(tick_ms, now_ms)
            self._heard_ms = now_ms
        elif now_ms - self._heard_ms > _LONGEST_PERIOD_MS:
            return 0
        self._last_count = count

        # Three low-pass filters, each y += (x - y) * dt / (tau + dt). The first x is count / dt.
        self._once += (count * self._per_crossing - tick_ms * self._once) // (_TAU_MS + tick_ms)
        self._twice += (self._once - self._twice) * tick_ms // (_TAU_MS + tick_ms)
        travel = (self._twice - self._thrice) * tick_ms // (_TAU_MS + tick_ms)
        self._thrice += travel

        travel = (travel if travel > 0 else -travel) + self._excess_travel
        travel -= (jump if jump > 0 else -jump) * self._travel_per_jump + tick_ms * _TRAVEL_PER_MS
        self._excess_travel = travel if 0 < travel <= _SPARE_TRAVEL else 0
        if travel > _SPARE_TRAVEL:
            self._wandered_ms = now_ms
        elif now_ms - self._wandered_ms > self._on_beat_ms:
            return now_ms - self._wandered_ms
        return self._on_beat_ms

    def _take_pulse(self, tick_ms: int, now_ms: int) -> None:
        """Narrow the periods that fit every pulse since the first. Each is known to a tick."""
        if now_ms - self._heard_ms > _LONGEST_PERIOD_MS:
            self._wandered_ms = now_ms
            self._once = self._twice = self._thrice = 0
        fitted_ms = now_ms - self._first_pulse_ms
        self._periods += 1
        if fitted_ms <= _LONGEST_BEAT_MS:
            bound_us = 1000 * (fitted_ms + self._first_tick_ms + _JITTER_MS) // self._periods
            if bound_us < self._longest_us:
                self._longest_us = bound_us
            bound_us = 1000 * (fitted_ms - tick_ms - _JITTER_MS) // self._periods
            if bound_us > self._shortest_us:
                self._shortest_us = bound_us
            if self._shortest_us <= self._longest_us:
                self._on_beat_ms = self._credit_ms + fitted_ms
                return
        # None fits, so this pulse becomes the first.
        fitted_ms = self._on_beat_ms - self._credit_ms
        earned = fitted_ms >= _CREDIT_MS and now_ms - self._heard_ms <= _LONGEST_PERIOD_MS
        self._on_beat_ms = self._credit_ms = min(fitted_ms, _MOST_CREDIT_MS) if earned else 0
        self._first_pulse_ms, self._first_tick_ms = now_ms, tick_ms
        self._periods = self._shortest_us = 0
        self._longest_us = 1000 * _LONGEST_PERIOD_MS
