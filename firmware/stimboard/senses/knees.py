"""Both thighs and both knees from four sensors. The bus has time for one leg in each tick."""

from stimboard.senses import NOTHING_DUE_US
from stimboard.senses.segment import Segment
from stimcore.profile import sensors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimboard.drivers.stimulators.paced import Paced
    from stimboard.ports import Port
    from stimcore.records import Sample
    from stimcore.settings.fields import Profile

_LEGS = 2  # sensors come as thighs then shanks, and values as thighs then knees


class Knees:
    def __init__(self, port: "Port", profile: "Profile", stimulator: "Paced") -> None:
        self._segments = [Segment(port, profile, name, stimulator) for name in sensors(profile)]
        self._latest_cdeg = [0] * (2 * _LEGS)
        self._leg = self._last_ms = 0

    def read(self, sample: "Sample") -> None:
        self._leg = leg = 1 - self._leg
        thigh, shank = self._segments[leg], self._segments[_LEGS + leg]
        elapsed_ms, self._last_ms = sample.elapsed_ms + self._last_ms, sample.elapsed_ms
        thigh.read(elapsed_ms)
        shank.read(elapsed_ms)
        self._fill(sample.values, leg, thigh.angle.angle_cdeg)
        self._fill(sample.values, _LEGS + leg, thigh.angle.angle_cdeg - shank.angle.angle_cdeg)
        for index in range(2 * _LEGS):
            doubt = self._segments[index].angle.doubt
            if doubt:
                sample.doubt, sample.culprit = doubt, index + 1
                return

    def _fill(self, values: "list[int]", index: int, angle_cdeg: int) -> None:
        """Interpolate one tick behind, since the guards would take a staircase for a tremor."""
        latest_cdeg = self._latest_cdeg
        values[index] = (latest_cdeg[index] + angle_cdeg) >> 1
        latest_cdeg[index] = angle_cdeg
        other = index ^ 1
        values[other] = latest_cdeg[other]

    def service(self) -> int:
        return NOTHING_DUE_US
