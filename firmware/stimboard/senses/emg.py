"""EMG control senses comparator edges, on hardware counters.

The counters run freely and are only ever subtracted, so a busy processor loses no edge.
"""

from stimboard.drivers.front_end import FrontEnd
from stimcore import const, load, reasons
from stimcore.engine import LATEST_STEP_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimboard.drivers.stimulators.paced import Paced
    from stimboard.ports import Port
    from stimcore.records import Sample
    from stimcore.settings.fields import Profile

_MOST_UNANSWERED = const(3)  # writes to the front end in a row
_MOST_COUNT = const(16_000)  # the log squares it


class Crossings:
    def __init__(self, port: "Port", profile: "Profile") -> None:
        self.front_end = FrontEnd(port, profile)
        pins = profile["board"]["emg_pins"]
        self._counters = [port.counter(unit, pin).value for unit, pin in enumerate(pins)]
        self._totals = [read() for read in self._counters]
        self._unanswered = 0

    def read(self, sample: "Sample") -> None:
        self._count(sample.values)
        if sample.elapsed_ms > LATEST_STEP_MS:  # a chattering input can count far in a stall
            for index in range(len(sample.values)):
                sample.values[index] = min(sample.values[index], _MOST_COUNT)
        if self.front_end.refresh():
            self._unanswered = 0
        elif self._unanswered < _MOST_UNANSWERED:
            self._unanswered += 1
        else:
            sample.fault = reasons.FRONT_END_LOST

    def _count(self, values: "list[int]") -> None:
        totals, index = self._totals, 0
        for read in self._counters:
            total = read()
            values[index] = total - totals[index]
            totals[index] = total
            index += 1


def create(port: "Port", profile: "Profile", stimulator: "Paced") -> Crossings:
    if not profile["emg"]["same_body"]:
        return Crossings(port, profile)
    blanked: Crossings = load("stimboard.senses.blanking").Blanked(port, profile, stimulator)
    return blanked
