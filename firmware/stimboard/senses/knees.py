"""Both thighs and both knees from four sensors. The bus has time for one leg in each tick."""

from stimboard.senses.segment import Segment
from stimcore.modes.cycling.settings import sensors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimboard.drivers.stimulators.paced import Paced
    from stimboard.ports import Port
    from stimcore.records import Sample
    from stimcore.settings.fields import Profile

_LEGS = 2  # sensors come as thighs then shanks, and values as thighs then knees


class _Leg:
    def __init__(self, index: int, thigh: Segment, shank: Segment) -> None:
        self.index = index
        self.segments: "list[Segment]" = [thigh, shank]
        self.thigh, self.shank = thigh.angle, shank.angle
        self.thigh_cdeg = self.knee_cdeg = self.culprit = 0
        self.doubt = thigh.angle.doubt

    def read(self, values: "list[int]", elapsed_ms: int) -> None:
        """Interpolate one tick behind, since the guards would take a staircase for a tremor."""
        for segment in self.segments:
            segment.read(elapsed_ms)
        thigh, shank, index = self.thigh, self.shank, self.index
        thigh_cdeg = thigh.angle_cdeg
        knee_cdeg = thigh_cdeg - shank.angle_cdeg
        values[index] = (self.thigh_cdeg + thigh_cdeg) >> 1
        values[_LEGS + index] = (self.knee_cdeg + knee_cdeg) >> 1
        self.thigh_cdeg, self.knee_cdeg = thigh_cdeg, knee_cdeg
        self.doubt = doubt = thigh.doubt or shank.doubt
        if doubt:
            self.culprit = index + 1 if thigh.doubt else _LEGS + index + 1


class Knees:
    def __init__(self, port: "Port", profile: "Profile", stimulator: "Paced") -> None:
        segments = [Segment(port, profile, name, stimulator) for name in sensors(profile)]
        self._due = _Leg(0, segments[0], segments[_LEGS])
        self._other = _Leg(1, segments[1], segments[_LEGS + 1])
        self._last_ms = 0

    def read(self, sample: "Sample") -> None:
        due, other = self._due, self._other
        self._due, self._other = other, due
        values, elapsed_ms = sample.values, sample.elapsed_ms
        due.read(values, elapsed_ms + self._last_ms)
        self._last_ms = elapsed_ms
        values[other.index] = other.thigh_cdeg
        values[_LEGS + other.index] = other.knee_cdeg
        doubted = other if other.doubt and (other.index == 0 or not due.doubt) else due
        if doubted.doubt:
            sample.doubt, sample.culprit = doubted.doubt, doubted.culprit
