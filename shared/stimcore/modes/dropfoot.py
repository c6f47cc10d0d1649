"""Drop foot: lift the foot from heel rise until just after heel strike.

A burst rises from heel rise, stays for the swing and an extension after heel strike, and falls. The
ramps run between a channel's least current and what the gate allows. Whatever the foot does, the
fall is over within the time-out.
"""

from stimcore import devices, load, reasons
from stimcore.gait import LANDED, STANCE, SWING
from stimcore.gate import OVERRUN_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimcore.gait.detector import Detector
    from stimcore.gait.switch import Switch
    from stimcore.records import Dose, Sample
    from stimcore.settings.fields import Profile

_FULL = 1000
_SENSING_MS = 20  # from a heel strike to the end of the step that has seen it
_RIDE_OUT_MS = 30  # after any longer without the sensor, an event may have been missed
_LONGEST_MS = 60_000


class _Channel:
    def __init__(self, index: int, settings: "Profile", extension_ms: int) -> None:
        self.index = index
        self.min_ua: int = round(100 * settings["min_ma"]) * 10
        self.delay_ms: int = settings["delay_ms"]
        self.extension_ms: int = extension_ms
        if settings["extension_ms"] is not None:
            self.extension_ms = settings["extension_ms"]
        self.end_ms = 0  # of this step's burst, counted from heel rise


class DropFoot:
    def __init__(self, profile: "Profile") -> None:
        settings = profile["dropfoot"]
        model = devices.MODELS[profile["stimulator"]["model"]]
        self.trigger = _trigger(profile)
        self.culprit = 0
        self._channels = [
            _Channel(index, channel, settings["extension_ms"])
            for index, channel in enumerate(profile["channel"])
        ]
        self._rise_ms: int = max(settings["rise_ms"], 1)
        self._fall_ms: int = max(settings["fall_ms"], 1)
        self._timeout_ms: int = settings["timeout_ms"] - OVERRUN_MS
        self._rest_ms: int = profile["limits"]["min_rest_ms"] + OVERRUN_MS
        self._latency_ms: int = _SENSING_MS + model.least_latency_us // 1000
        self._least_ua: int = model.step_ua
        self._step_ms = 0  # since heel rise
        self._landed_ms = 0  # from heel rise to heel strike
        self._stance_ms = 0  # from the heel strike before to heel rise
        self.restart()

    def restart(self) -> None:
        self.trigger.restart()
        self._paused = False
        self._doubt_ms = self._off_floor_ms = 0
        self._drop_step()

    def adjust(self, target: int, value: int) -> None:
        pass

    def propose(self, sample: "Sample", allowed_ua: "list[int]", wish: "Dose") -> int:
        if sample.values[-1]:
            self._paused = not self._paused
        if self._paused:
            self._drop_step()
            return reasons.PAUSED
        self._follow(sample)
        step_ms = self._step_ms
        for channel in self._channels:
            if channel.delay_ms <= step_ms < channel.end_ms:
                rising = _FULL * (step_ms - channel.delay_ms) // self._rise_ms
                falling = _FULL * (channel.end_ms - step_ms) // self._fall_ms
                least_ua = max(channel.min_ua, self._least_ua)
                span_ua = allowed_ua[channel.index] - least_ua
                ramp_ua = span_ua * min(rising, falling, _FULL) // _FULL
                wish.current_ua[channel.index] = least_ua + ramp_ua
        return reasons.STEP_TIMED_OUT if self._off_floor_ms > self._timeout_ms else reasons.NONE

    def _follow(self, sample: "Sample") -> None:
        elapsed_ms, trigger = sample.elapsed_ms, self.trigger
        self._step_ms = min(self._step_ms + elapsed_ms, _LONGEST_MS)
        if sample.doubt:
            self._doubt_ms = min(self._doubt_ms + elapsed_ms, _LONGEST_MS)
            if self._doubt_ms > _RIDE_OUT_MS:
                self._drop_step()
            return
        self._doubt_ms = 0
        before = trigger.phase
        trigger.update(sample.values, elapsed_ms)
        phase = trigger.phase
        if phase == STANCE:
            self._off_floor_ms = 0
        else:
            self._off_floor_ms = min(self._off_floor_ms + elapsed_ms, _LONGEST_MS)
        if phase == before:
            return
        if before == STANCE:
            self._begin_step()
        elif before != LANDED and phase != SWING:
            self._land()

    def _begin_step(self) -> None:
        self._stance_ms = self._step_ms - self._landed_ms
        for channel in self._channels:
            if self._step_ms < channel.end_ms:  # still on: end it, or the two would be one burst
                self._stance_ms = 0
            channel.end_ms = self._timeout_ms
        self._step_ms = 0 if self._stance_ms else -1
        self._landed_ms = 0

    def _land(self) -> None:
        """Plan the bursts' ends. A quick walker's come sooner, so that the rest is over in time."""
        self._landed_ms = self._step_ms
        room_ms = max(self._stance_ms - self._rest_ms, self._fall_ms)
        for channel in self._channels:
            tail_ms = max(channel.extension_ms - self._latency_ms, 0) + self._fall_ms
            channel.end_ms = min(self._step_ms + min(tail_ms, room_ms), channel.end_ms)

    def _drop_step(self) -> None:
        self.trigger.lose_track()
        self._step_ms = self._stance_ms = _LONGEST_MS
        self._landed_ms = 0


def _trigger(profile: "Profile") -> "Detector | Switch":
    kind = profile["dropfoot"]["trigger"]
    module = load("stimcore.gait.detector" if kind == "sensor" else "stimcore.gait.switch")
    trigger: "Detector | Switch" = module.create(profile)
    return trigger


def create(profile: "Profile") -> DropFoot:
    return DropFoot(profile)
