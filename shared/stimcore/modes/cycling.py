"""Cycling: each muscle is on while its own leg is inside the muscle's window."""

from stimcore import devices, phase, reasons
from stimcore.fixed import CYCLE_CPCT, HALF_CYCLE_CPCT, ONE, acos_cpct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimcore.records import Dose, Sample
    from stimcore.settings.fields import Profile

_SENSING_MS = 12  # from the leg's pose to the end of the step that has seen it
_MOVEMENT_CDEG = 200  # less than this may be tremor
_SLOWEST_CRPM = 1000
_STALL_MS = 750  # leaves time for the last pulse within 1 s of the legs stopping


class Window:
    """The part of a leg's cycle in which one muscle works."""

    def __init__(self, index: int, leg: int, settings: "Profile") -> None:
        self.index = index
        self.leg = leg
        before_deg = settings["on_before_flexion_deg"]
        self._before_cdeg: int = -1 if before_deg is None else round(100 * before_deg)
        self._range_cdeg = 0
        self.on_cpct: int = round(100 * (settings["on_percent"] or 0))
        self.off_cpct: int = round(100 * (settings["off_percent"] or 0))

    def holds(self, phase_cpct: int, range_cdeg: int) -> bool:
        if self._before_cdeg >= 0 and range_cdeg != self._range_cdeg:
            self._follow_range(range_cdeg)
        on_cpct = self.on_cpct
        return (phase_cpct - on_cpct) % CYCLE_CPCT < (self.off_cpct - on_cpct) % CYCLE_CPCT

    def _follow_range(self, range_cdeg: int) -> None:
        """Turn thigh degrees before peak flexion into phase, no earlier than mid-flexion."""
        self._range_cdeg = range_cdeg
        cosine = ONE - 2 * ONE * self._before_cdeg // max(range_cdeg, 1)
        self.on_cpct = HALF_CYCLE_CPCT - acos_cpct(max(cosine, 0))


class Cycling:
    def __init__(self, profile: "Profile") -> None:
        sides = [channel["muscle"].rsplit("_", 1)[1] for channel in profile["channel"]]
        legs = sorted(set(sides))
        self.windows = [
            Window(index, legs.index(sides[index]), channel)
            for index, channel in enumerate(profile["channel"])
        ]
        model = devices.MODELS[profile["stimulator"]["model"]]
        latency_ms = _SENSING_MS + (model.least_latency_us + model.most_latency_us) // 2000
        settings = profile["cycling"]
        self.estimator = phase.create(settings, len(legs), settings["muscle_delay_ms"] + latency_ms)
        self.culprit = 0
        self._legs = len(legs)
        self._anchor_cdeg = [0] * len(legs)
        self._still_ms = [0] * len(legs)

    def restart(self) -> None:
        self.estimator.reset()

    def adjust(self, target: int, value: int) -> None:
        pass

    def propose(self, sample: "Sample", allowed_ua: "list[int]", wish: "Dose") -> int:
        estimator = self.estimator
        estimator.update(sample.values, sample.elapsed_ms)
        if self._stalled(sample):
            return reasons.STALLED
        phase_cpct = estimator.phase_cpct
        if max(phase_cpct) == phase.UNKNOWN:
            return reasons.NO_PHASE
        if 0 < max(estimator.cadence_crpm) < _SLOWEST_CRPM:
            return reasons.STALLED
        for window in self.windows:
            now_cpct = phase_cpct[window.leg]
            if now_cpct >= 0 and window.holds(now_cpct, estimator.range_cdeg[window.leg]):
                wish.current_ua[window.index] = allowed_ua[window.index]
        return reasons.NONE

    def _stalled(self, sample: "Sample") -> bool:
        """Judge by the angles alone, so that no estimator can keep a stopped leg stimulated."""
        still_ms = self._still_ms
        for leg in range(self._legs):
            if abs(sample.values[leg] - self._anchor_cdeg[leg]) > _MOVEMENT_CDEG:
                self._anchor_cdeg[leg] = sample.values[leg]
                still_ms[leg] = 0
            else:
                still_ms[leg] += sample.elapsed_ms
        return max(still_ms) > _STALL_MS


def create(profile: "Profile") -> Cycling:
    return Cycling(profile)
