"""EMG control: each channel follows the effort of one sensed muscle, through a table."""

from stimcore import devices, reasons
from stimcore.gate import OVERRUN_MS
from stimcore.sensing.crossings import DETECTORS, EFFORT_SCALE
from stimcore.sensing.interference import Guard
from stimcore.settings import emg as settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimcore.records import Dose, Sample
    from stimcore.settings.fields import Profile

_STEPS = 64  # of effort, from none to the strongest
_FULL = 200  # a table's output, in half percent
_BREAK_MS = 500  # a shorter silence does not restart the on-time
_BEFORE_GATE_MS = OVERRUN_MS + 25  # the rest must begin before the gate cuts the burst

# On one body, the pulses' own echoes can be as regular as hum. Silence tells the two apart.
_LISTEN_AFTER_MS = 550
_HUM_ON_ONE_BODY_MS = 1100


class Emg:
    def __init__(self, profile: "Profile") -> None:
        channels, own = profile["channel"], profile["emg"]
        count = len(channels)
        self.culprit = 0
        self._numbers: "list[int]" = [each["number"] for each in channels]
        self._uncalibrated: "list[int]" = [
            each["number"] for each in channels if not settings.is_calibrated(each)
        ]
        self._detector = DETECTORS[own["detector"]](count, own["same_body"])
        if own["same_body"]:
            self._guard = Guard(count, own["comparators"], count, _HUM_ON_ONE_BODY_MS)
            self._on_time: "_OnTime | None" = _OnTime(profile)
        else:
            self._guard = Guard(count, own["comparators"])
            self._on_time = None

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
        if self._on_time:
            self._on_time.reset()

    def adjust(self, target: int, value: int) -> None:
        """Nothing here may change during a run."""

    def propose(self, sample: "Sample", allowed_ua: "list[int]", wish: "Dose") -> int:
        if self._uncalibrated:
            self.culprit = self._uncalibrated[0]
            return reasons.NOT_CALIBRATED
        values, elapsed_ms = sample.values, sample.elapsed_ms
        guard, on_time = self._guard, self._on_time
        reason = guard.update(values, elapsed_ms)
        if reason:
            self.culprit = self._numbers[guard.culprit]
            return reason
        if on_time is None:
            self._detector.update(values, elapsed_ms, elapsed_ms)
            self._follow(allowed_ua, wish)
            return reasons.NONE
        self._detector.update(values, values[-1], elapsed_ms)
        if guard.in_step_ms < _LISTEN_AFTER_MS:
            self._follow(allowed_ua, wish)
        if on_time.must_rest(wish.current_ua, elapsed_ms):
            self.culprit = self._numbers[on_time.culprit]
            return reasons.RESTING
        return reasons.NONE

    def _follow(self, allowed_ua: "list[int]", wish: "Dose") -> None:
        """Wish for what each table gives. Where it gives 0 there is no pulse."""
        efforts, tables, strongest = self._detector.efforts, self._tables, self._strongest
        min_ua, width_span_us, wished_ua = self._min_ua, self._width_span_us, wish.current_ua
        for index in range(len(efforts)):
            effort = efforts[index]
            if not effort:
                continue
            step = effort * _STEPS // strongest[index]
            share = tables[index][min(step, _STEPS)]
            if not share:
                continue
            if width_span_us[index]:
                wished_ua[index] = allowed_ua[index]
                extra_us = width_span_us[index] * share // _FULL
                wish.width_us[index] = self._min_width_us[index] + extra_us
            else:
                least_ua = min_ua[index]
                wished_ua[index] = least_ua + (allowed_ua[index] - least_ua) * share // _FULL


class _OnTime:
    """Rests every channel once one has been on too long, since any may be sustaining it."""

    def __init__(self, profile: "Profile") -> None:
        self.culprit = 0
        self._limit_ms: int = profile["limits"]["max_burst_ms"] - _BEFORE_GATE_MS
        self._rest_ms: int = profile["emg"]["rest_ms"]
        self._began_ms = [0] * len(profile["channel"])
        self._last_on_ms = [0] * len(profile["channel"])
        self.reset()

    def reset(self) -> None:
        self._now_ms = self._rest_until_ms = _BREAK_MS
        for index in range(len(self._last_on_ms)):
            self._last_on_ms[index] = 0

    def must_rest(self, wished_ua: "list[int]", elapsed_ms: int) -> bool:
        self._now_ms = now_ms = self._now_ms + elapsed_ms
        if now_ms < self._rest_until_ms:
            return True
        began_ms, last_on_ms = self._began_ms, self._last_on_ms
        for index in range(len(wished_ua)):
            if wished_ua[index]:
                if now_ms - last_on_ms[index] >= _BREAK_MS:
                    began_ms[index] = now_ms
                last_on_ms[index] = now_ms
                if now_ms - began_ms[index] >= self._limit_ms:
                    self.culprit = index
                    self._rest_until_ms = now_ms + self._rest_ms
                    return True
        return False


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
