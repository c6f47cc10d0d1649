"""EMG control: each channel follows the effort of one sensed muscle, through a table."""

from stimcore import devices, load, reasons
from stimcore.modes import Mode
from stimcore.modes.emg import settings
from stimcore.modes.emg.crossings import DETECTORS, EFFORT_SCALE, NO_INPUT
from stimcore.modes.emg.interference import SUSPECT_MS, Guard

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimcore.modes.emg.one_body import OneBody
    from stimcore.records import Dose, Sample
    from stimcore.settings.fields import Profile

_STEPS = 64  # of effort, from none to the strongest
_FULL = 200  # a table's output, in half percent

# A tick has time to revise two of a few channels' levels. Of more, it revises one, and two guards
# take turns; blanking too leaves time for one. Whether a channel is on is decided on every tick.
_FEW_CHANNELS = 4

# On one body, the pulses' own echoes can be as regular as hum. They end when suspicion stops
# the pulses, so hum has to go on well past that.
_HUM_ON_ONE_BODY_MS = 1100


class Emg(Mode):
    def __init__(self, profile: "Profile") -> None:
        super().__init__()
        channels, own = profile["channel"], profile["emg"]
        count = len(channels)
        self.culprit = 0
        self.warning = self.busy = False
        self._numbers: "list[int]" = [each["number"] for each in channels]
        self._uncalibrated: "list[int]" = [
            each["number"] for each in channels if not settings.is_calibrated(each)
        ]
        self._detector = DETECTORS[own["detector"]](count, own["same_body"])
        self._one_body: "OneBody | None" = None
        self._resting_guard: "Guard | None" = None
        self._positions = positions = list(range(count))
        if own["same_body"]:
            self._one_body = load("stimcore.modes.emg.one_body").OneBody(profile)
            raw_places = [count + position for position in positions]
            self._guard = Guard(raw_places, own["comparators"], _HUM_ON_ONE_BODY_MS)
        elif count > _FEW_CHANNELS:
            self._guard = Guard(positions[: count // 2], own["comparators"])
            self._resting_guard = Guard(positions[count // 2 :], own["comparators"])
        else:
            self._guard = Guard(positions, own["comparators"])
        self._two_levels = 1 < count <= _FEW_CHANNELS and not own["same_body"]
        self._turn = 0
        self._levels_ua = [0] * count

        step_ua = devices.MODELS[profile["stimulator"]["model"]].step_ua
        self._tables = [_expanded(each["table_percent"]) for each in channels]
        self._strongest: "list[int]" = [
            round(10 * (each["strongest_count"] or 1)) * EFFORT_SCALE // 10 for each in channels
        ]
        self._min_ua = [max(round(100 * each["min_ma"]) * 10, step_ua) for each in channels]
        self._min_width_us: "list[int]" = [each["min_width_us"] for each in channels]
        self._width_span_us: "list[int]" = [  # 0 where the table drives the current
            each["width_us"] - each["min_width_us"] if each["drive"] == "width" else 0
            for each in channels
        ]

    def restart(self) -> None:
        self._detector.reset()
        self._guard.reset()
        if self._resting_guard:
            self._resting_guard.reset()
        if self._one_body:
            self._one_body.reset()
        self._turn = 0
        for index in range(len(self._levels_ua)):
            self._levels_ua[index] = 0

    def adjust(self, target: int, value: int) -> None:
        """Nothing here may change during a run."""

    def propose(self, sample: "Sample", allowed_ua: "list[int]", wish: "Dose") -> int:
        if self._uncalibrated:
            self.culprit = self._uncalibrated[0]
            return reasons.NOT_CALIBRATED
        values, elapsed_ms = sample.values, sample.elapsed_ms
        guard, resting, one_body = self._guard, self._resting_guard, self._one_body
        reason = guard.update(values, elapsed_ms)
        if reason:
            self.culprit = self._numbers[guard.culprit % len(self._numbers)]
            return reason
        trusted = guard.in_step_ms < SUSPECT_MS
        if resting:
            resting.keep(values, elapsed_ms)
            trusted = trusted and resting.in_step_ms < SUSPECT_MS
            self._guard, self._resting_guard = resting, guard

        self._detector.take(values, values[-1] if one_body else elapsed_ms, elapsed_ms)
        self._revise_level(allowed_ua, wish)
        if self._two_levels:
            self._revise_level(allowed_ua, wish)
        wished_ua, levels_ua = wish.current_ua, self._levels_ua
        if trusted:
            for index in self._positions:
                wished_ua[index] = levels_ua[index]
        if one_body:
            reason = one_body.review(values, elapsed_ms, wished_ua)
            if reason:
                self.culprit = self._numbers[one_body.culprit]
        return reason

    def _revise_level(self, allowed_ua: "list[int]", wish: "Dose") -> None:
        """Look one channel's effort up in its table: one that switched, or the next in turn."""
        index = self._detector.next_switched()
        if index == NO_INPUT:
            index = self._turn
            self._turn = (index + 1) % len(allowed_ua)
        effort = self._detector.effort(index)
        step = effort * _STEPS // self._strongest[index]
        share = self._tables[index][min(step, _STEPS)] if effort else 0
        span_us = self._width_span_us[index]
        if not share:
            self._levels_ua[index] = 0
        elif span_us:
            self._levels_ua[index] = allowed_ua[index]
            wish.width_us[index] = self._min_width_us[index] + span_us * share // _FULL
        else:
            min_ua = self._min_ua[index]
            self._levels_ua[index] = min_ua + (allowed_ua[index] - min_ua) * share // _FULL


def _expanded(table_percent: "list[int]") -> bytearray:
    """Interpolate the table at every step. The first stands for the least effort above none."""
    last = len(table_percent) - 1
    shares = bytearray(_STEPS + 1)
    for step in range(_STEPS + 1):
        row = min(max(step, 1) * last // _STEPS, last - 1)
        part = max(step, 1) * last - row * _STEPS
        mixed = table_percent[row] * (_STEPS - part) + table_percent[row + 1] * part
        shares[step] = (mixed * _FULL // 100 + _STEPS - 1) // _STEPS
    return shares


def create(profile: "Profile") -> Emg:
    return Emg(profile)
