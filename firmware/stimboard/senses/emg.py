"""EMG control senses comparator edges, on hardware counters.

The counters run freely and are only ever subtracted, so a busy processor loses no edge.
"""

from stimboard.drivers.front_end import FrontEnd
from stimcore import load, reasons
from stimcore.engine import LATEST_STEP_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimboard.drivers.stimulators.paced import Paced
    from stimboard.ports import Port
    from stimcore.records import Sample
    from stimcore.settings.fields import Profile

_MOST_UNANSWERED = 3  # writes to the front end in a row
_MOST_COUNT = 16_000  # the log squares it


class Crossings:
    def __init__(self, port: "Port", profile: "Profile", stimulator: "Paced") -> None:
        self.front_end = FrontEnd(port, profile)
        self._stimulator = stimulator
        pins = profile["board"]["emg_pins"]
        self._counters = [port.counter(unit, pin) for unit, pin in enumerate(pins)]
        self._totals = [counter.value() for counter in self._counters]
        self._unanswered = 0

    def read(self, sample: "Sample") -> None:
        self._count(sample.values)
        if sample.elapsed_ms > LATEST_STEP_MS:
            _limit(sample.values)
        if self.front_end.refresh():
            self._unanswered = 0
        elif self._unanswered < _MOST_UNANSWERED:
            self._unanswered += 1
        else:
            sample.fault = reasons.FRONT_END_LOST

    def _count(self, values: "list[int]") -> None:
        totals, index = self._totals, 0
        for counter in self._counters:
            total = counter.value()
            values[index] = total - totals[index]
            totals[index] = total
            index += 1


def _limit(values: "list[int]") -> None:
    """Only a chattering input can count so far, and only through a stall."""
    for index in range(len(values)):
        values[index] = min(values[index], _MOST_COUNT)


def create(port: "Port", profile: "Profile", stimulator: "Paced") -> Crossings:
    kind = load("stimboard.senses.blanking").Blanked if profile["emg"]["same_body"] else Crossings
    senses: Crossings = kind(port, profile, stimulator)
    return senses
