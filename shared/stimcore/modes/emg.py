"""EMG control: each channel follows the effort of one sensed muscle, through a table."""

from stimcore import devices, load, reasons
from stimcore.sensing.crossings import DETECTORS, EFFORT_SCALE, NO_INPUT
from stimcore.sensing.interference import SUSPECT_MS, Guard
from stimcore.settings import emg as settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimcore.modes.emg_one_body import OneBody
    from stimcore.records import Dose, Sample
    from stimcore.settings.fields import Profile

_STEPS = 64  # of effort, from none to the strongest
_FULL = 200  # a table's output, in half percent
_LEVELS_PER_TICK = 2  # more would overrun the tick, with the gate and the log

# On one body, the pulses' own echoes can be as regular as hum. They end when suspicion stops
# the pulses, so hum has to go on well past that.
_HUM_ON_ONE_BODY_MS = 1100


class Emg:
    def __init__(self, profile: "Profile") -> None:
        channels, own = profile["channel"], profile["emg"]
        count = len(channels)
        self.culprit = 0
        self.warning = False
        self._numbers: "list[int]" = [each["number"] for each in channels]
        self._uncalibrated: "list[int]" = [
            each["number"] for each in channels if not settings.is_calibrated(each)
        ]
        self._detector = DETECTORS[own["detector"]](count, own["same_body"])
        if own["same_body"]:
            self._guard = Guard(count, own["comparators"], count, _HUM_ON_ONE_BODY_MS)
            self._one_body: "OneBody | None" = load("stimcore.modes.emg_one_body").OneBody(profile)
        else:
            self._guard = Guard(count, own["comparators"])
            self._one_body = None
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
        guard, one_body = self._guard, self._one_body
        reason = guard.update(values, elapsed_ms)
        if reason:
            self.culprit = self._numbers[guard.culprit]
            return reason
        self._detector.take(values, elapsed_ms if one_body is None else values[-1], elapsed_ms)
        self._revise_levels(allowed_ua, wish)
        wished_ua, levels_ua = wish.current_ua, self._levels_ua
        if guard.in_step_ms < SUSPECT_MS:
            for index in range(len(levels_ua)):
                wished_ua[index] = levels_ua[index]
        if one_body is not None:
            reason = one_body.review(values, elapsed_ms, wished_ua)
            self.culprit = self._numbers[one_body.culprit]
        return reason

    def _revise_levels(self, allowed_ua: "list[int]", wish: "Dose") -> None:
        """Channels take turns, and one that has just switched goes first."""
        count = len(allowed_ua)
        index = self._detector.switched if count > _LEVELS_PER_TICK else NO_INPUT
        for _ in range(min(count, _LEVELS_PER_TICK)):
            if index == NO_INPUT:
                index = self._turn
                self._turn = (index + 1) % count
            self._levels_ua[index] = self._level_ua(index, allowed_ua[index], wish)
            index = NO_INPUT

    def _level_ua(self, index: int, allowed_ua: int, wish: "Dose") -> int:
        """Look the effort up in the table, for a current or a width. 0 % means no pulse."""
        effort = self._detector.effort(index)
        step = effort * _STEPS // self._strongest[index]
        share = self._tables[index][min(step, _STEPS)] if effort else 0
        if not share:
            return 0
        span_us = self._width_span_us[index]
        if span_us:
            wish.width_us[index] = self._min_width_us[index] + span_us * share // _FULL
            return allowed_ua
        min_ua = self._min_ua[index]
        return min_ua + (allowed_ua - min_ua) * share // _FULL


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
