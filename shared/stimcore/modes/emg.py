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

_FULL = 1000  # a table's output, in thousandths
_BREAK_MS = 500  # a shorter silence does not restart the on-time
_BEFORE_GATE_MS = OVERRUN_MS + 25  # the rest must begin before the gate cuts the burst


class _Channel:
    def __init__(self, index: int, profile: "Profile") -> None:
        own = profile["channel"][index]
        self.index = index
        self.number: int = own["number"]
        self.detector = DETECTORS[profile["emg"]["detector"]](settings.open_percent(profile))
        self.guard = Guard(profile["emg"]["comparators"])
        self.on_ms = 0
        self.off_ms = 0
        self._strongest: int = round(10 * (own["strongest_count"] or 1)) * EFFORT_SCALE // 10
        self._table: "list[int]" = [percent * _FULL // 100 for percent in own["table_percent"]]
        self._steps = len(self._table) - 1
        step_ua = devices.MODELS[profile["stimulator"]["model"]].step_ua
        self._min_ua: int = max(round(100 * own["min_ma"]) * 10, step_ua)
        self._min_width_us: int = own["min_width_us"]
        self._width_span_us: int = own["width_us"] - own["min_width_us"]
        self._drives_width: bool = own["drive"] == "width"

    def follow(self, effort: int, allowed_ua: int, wish: "Dose") -> None:
        """Wish for what the table gives. Where it gives 0 there is no pulse."""
        table, strongest = self._table, self._strongest
        if effort >= strongest:
            share = table[-1]
        else:
            place = effort * self._steps
            row = place // strongest
            rise = (table[row + 1] - table[row]) * (place % strongest)
            share = table[row] + (rise + strongest - 1) // strongest
        if not share:
            return
        if self._drives_width:
            wish.current_ua[self.index] = allowed_ua
            wish.width_us[self.index] = self._min_width_us + self._width_span_us * share // _FULL
        else:
            min_ua = self._min_ua
            wish.current_ua[self.index] = min_ua + (allowed_ua - min_ua) * share // _FULL


class Emg:
    def __init__(self, profile: "Profile") -> None:
        self.culprit = 0
        self._channels = [_Channel(index, profile) for index in range(len(profile["channel"]))]
        self._uncalibrated: "list[int]" = [
            each["number"] for each in profile["channel"] if not settings.is_calibrated(each)
        ]
        self._same_body: bool = profile["emg"]["same_body"]
        self._on_limit_ms: int = profile["limits"]["max_burst_ms"] - _BEFORE_GATE_MS
        self._rest_ms: int = profile["emg"]["rest_ms"]
        self._rest_left_ms = 0

    def restart(self) -> None:
        self._rest_left_ms = 0
        for channel in self._channels:
            channel.detector.reset()
            channel.guard.reset()
            channel.on_ms = channel.off_ms = 0

    def adjust(self, target: int, value: int) -> None:
        """Nothing here may change during a run."""

    def propose(self, sample: "Sample", allowed_ua: "list[int]", wish: "Dose") -> int:
        if self._uncalibrated:
            self.culprit = self._uncalibrated[0]
            return reasons.NOT_CALIBRATED
        values, elapsed_ms, same_body = sample.values, sample.elapsed_ms, self._same_body
        open_ms = values[-1] if same_body else elapsed_ms
        for channel in self._channels:
            index = channel.index
            count = total = values[index]
            if same_body:
                total += values[len(allowed_ua) + index]
            reason = channel.guard.update(total, elapsed_ms)
            if reason:
                self.culprit = channel.number
                return reason
            effort = channel.detector.update(count, open_ms, elapsed_ms)
            if effort:
                channel.follow(effort, allowed_ua[index], wish)
        return self._limit_on_time(wish, elapsed_ms) if same_body else reasons.NONE

    def _limit_on_time(self, wish: "Dose", elapsed_ms: int) -> int:
        """Rest every channel once one has been on too long, since any may be sustaining it."""
        if self._rest_left_ms > 0:
            self._rest_left_ms -= elapsed_ms
            return reasons.RESTING
        for channel in self._channels:
            if wish.current_ua[channel.index]:
                channel.off_ms = 0
            elif channel.on_ms:
                channel.off_ms += elapsed_ms
            else:
                continue
            channel.on_ms = channel.on_ms + elapsed_ms if channel.off_ms < _BREAK_MS else 0
            if channel.on_ms >= self._on_limit_ms and not channel.off_ms:
                self._begin_rest(channel.number)
                return reasons.RESTING
        return reasons.NONE

    def _begin_rest(self, culprit: int) -> None:
        self.culprit = culprit
        self._rest_left_ms = self._rest_ms
        for channel in self._channels:
            channel.on_ms = 0


def create(profile: "Profile") -> Emg:
    return Emg(profile)
