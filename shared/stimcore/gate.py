"""The only way from a wish to a dose. Whatever a mode asks for, the gate keeps four promises:

Consent   It starts shut. Shut or held, every current is 0.
Ceiling   No current above the intensity's share of a channel's range, no width above the
          channel's, no frequency above the profile's.
Rise      After opening or a hold, a channel starts at its least current and climbs no faster than
          the ramp. Falling is never slowed.
Duration  No burst outlasts its limit, each is followed by a rest, and no run outlasts its limit.

A wish is used up by the decision, so a mode that stops asking gets nothing.
"""

from stimcore import devices
from stimcore.records import Dose

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimcore.settings.fields import Profile

# The limits hold at the electrodes, where each pulse may come this much earlier or later.
JITTER_MS = 25


class _Channel:
    def __init__(self, index: int, settings: "Profile", step_ua: int) -> None:
        self.index = index
        self.min_ua: int = round(100 * settings["min_ma"]) * 10
        self.max_ua: int = round(100 * settings["max_ma"]) * 10
        self.max_width_us: int = settings["width_us"]
        self.start_ua = max(self.min_ua, step_ua)  # of the ramp
        self.ceiling_ua = self.min_ua
        self.climbing = False  # the ramp starts with the first pulse, not while the mode waits
        self.burst_ms = -1  # -1 between bursts
        self.rest_left_ms = 0
        self.cut = False  # a burst ran too long, and the mode has not let go since


class Gate:
    def __init__(self, profile: "Profile") -> None:
        limits = profile["limits"]
        self._ramp_ua_per_ms = int(limits["ramp_ma_per_s"])
        self._max_burst_ms: int = limits["max_burst_ms"] - JITTER_MS
        self._rest_ms: int = limits["min_rest_ms"] + JITTER_MS
        self._max_run_ms: int = limits["max_run_min"] * 60_000 - 3 * JITTER_MS
        self._step_ua = devices.MODELS[profile["stimulator"]["model"]].step_ua
        self._channels = [
            _Channel(index, each, self._step_ua) for index, each in enumerate(profile["channel"])
        ]
        self._period_us = period_us(profile)
        self._run_left_ms = 0  # the gate is open only while some is left

        self.intensity_percent = 0
        self.allowed_ua = [0] * len(self._channels)  # what a wish would get now
        self.dose = Dose([channel.max_width_us for channel in self._channels], self._period_us)

    def is_open(self) -> bool:
        return self._run_left_ms > 0

    def open(self) -> None:
        self._run_left_ms = self._max_run_ms
        self._silence()

    def shut(self) -> None:
        self._run_left_ms = 0
        self._silence()

    def set_intensity(self, percent: int) -> None:
        """Set the person's ceiling. An impossible value changes nothing."""
        if not 0 <= percent <= 100:
            return
        self.intensity_percent = percent
        for channel in self._channels:
            span_ua = channel.max_ua - channel.min_ua
            channel.ceiling_ua = channel.min_ua + span_ua * percent // 100
            reached_ua = self.allowed_ua[channel.index] if channel.climbing else channel.start_ua
            self.allowed_ua[channel.index] = min(reached_ua, channel.ceiling_ua)

    def decide(self, wish: Dose, elapsed_ms: int, held: bool) -> None:
        """Set `dose` to as much of the wish as may pass."""
        self._run_left_ms = max(self._run_left_ms - elapsed_ms, 0)
        passing = self._run_left_ms > 0 and not held
        wished_ua = wish.current_ua
        for channel in self._channels:
            index = channel.index
            if channel.climbing and self.allowed_ua[index] < channel.ceiling_ua:
                higher_ua = self.allowed_ua[index] + self._ramp_ua_per_ms * elapsed_ms
                self.allowed_ua[index] = min(higher_ua, channel.ceiling_ua)
            if channel.rest_left_ms > 0:
                channel.rest_left_ms -= elapsed_ms
            if wished_ua[index] <= 0:
                channel.cut = False
                if channel.burst_ms >= 0:
                    self._end_burst(channel)
            elif passing and not channel.cut and channel.rest_left_ms <= 0:
                self._pass(channel, wish, elapsed_ms)
            wished_ua[index] = 0
        if passing:
            self.dose.period_us = max(wish.period_us, self._period_us)
        else:
            self._silence()

    def _pass(self, channel: _Channel, wish: Dose, elapsed_ms: int) -> None:
        channel.burst_ms = channel.burst_ms + elapsed_ms if channel.burst_ms >= 0 else 0
        if channel.burst_ms >= self._max_burst_ms:
            channel.cut = True
            self._end_burst(channel)
            return
        index = channel.index
        current_ua = min(wish.current_ua[index], self.allowed_ua[index])
        width_us = min(wish.width_us[index], channel.max_width_us)
        if current_ua < self._step_ua or width_us < devices.MIN_WIDTH_US:
            self._end_burst(channel)
            return
        channel.climbing = True
        self.dose.current_ua[index] = current_ua - current_ua % self._step_ua
        self.dose.width_us[index] = width_us

    def _end_burst(self, channel: _Channel) -> None:
        if self.dose.current_ua[channel.index]:
            channel.rest_left_ms = self._rest_ms
        channel.burst_ms = -1
        self.dose.current_ua[channel.index] = 0

    def _silence(self) -> None:
        """End every burst and take every ramp back to its start."""
        for channel in self._channels:
            self._end_burst(channel)
            channel.climbing = False
            self.allowed_ua[channel.index] = min(channel.start_ua, channel.ceiling_ua)


def period_us(profile: "Profile") -> int:
    """Return the time between pulses, rounded so that the frequency is never exceeded."""
    return int(-(-1_000_000 // profile["stimulator"]["frequency_hz"]))
