"""EMG control senses comparator edges, on hardware counters.

The counters run freely and are only ever subtracted, so a busy processor loses no edge.
"""

from stimboard.drivers.front_end import WRITE_US, FrontEnd
from stimboard.senses import NOTHING_DUE_US
from stimcore import reasons
from stimcore.settings.emg import blank_us

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimboard.drivers.stimulators.paced import Paced
    from stimboard.ports import Port
    from stimcore.records import Sample
    from stimcore.settings.fields import Profile

_MOST_UNANSWERED = 3  # writes to the front end in a row
_EARLY_US = 200  # a wake-up comes a little late, so the one before a blank is set early


class Crossings:
    def __init__(self, port: "Port", profile: "Profile", stimulator: "Paced") -> None:
        self.front_end = FrontEnd(port, profile)
        self._stimulator = stimulator
        pins = profile["board"]["emg_pins"]
        self._counters = [port.counter(unit, pin) for unit, pin in enumerate(pins)]
        self._totals = [counter.value() for counter in self._counters]
        self._counts = [0] * len(pins)  # since the last sample, laid out like its values
        self._unanswered = 0

    def read(self, sample: "Sample") -> None:
        self._collect()
        counts, values = self._counts, sample.values
        for index in range(len(counts)):
            values[index] = counts[index]
            counts[index] = 0
        self._stimulator.make_way(WRITE_US)
        if self.front_end.refresh():
            self._unanswered = 0
        elif self._unanswered < _MOST_UNANSWERED:
            self._unanswered += 1
        else:
            sample.fault = reasons.FRONT_END_LOST

    def service(self) -> int:
        return NOTHING_DUE_US

    def _collect(self) -> None:
        self._add_edges(0)

    def _add_edges(self, offset: int) -> None:
        totals, counts = self._totals, self._counts
        index = 0
        for counter in self._counters:
            total = counter.value()
            counts[offset + index] += total - totals[index]
            totals[index] = total
            index += 1


class BlankedCrossings(Crossings):
    """Sets aside the edges around every pulse, on every input.

    The time between two readings is open only if no blank touches it. Reading at a blank's edges
    wastes the least; a late reading wastes more, but can never let an artefact in.
    """

    def __init__(self, port: "Port", profile: "Profile", stimulator: "Paced") -> None:
        super().__init__(port, profile, stimulator)
        self._clock = port.clock
        self._starts_after_us, self._ends_after_us = blank_us(profile)
        self._counts = [0] * (2 * len(self._counters) + 1)
        self._open_us = 0
        self._sent_count = stimulator.sent_count
        self._read_us = self._clock.ticks_us()
        # From the last reading. The next command can leave before the earlier blank is over.
        self._earlier_end_us = self._start_us = self._end_us = 0

    def service(self) -> int:
        self._note_pulse()
        if self._end_us <= 0:
            return NOTHING_DUE_US
        wait_us = self._until_edge_us()
        if wait_us > 0:
            return wait_us
        self._collect()
        return max(self._until_edge_us(), 0) if self._end_us > 0 else NOTHING_DUE_US

    def _until_edge_us(self) -> int:
        if self._earlier_end_us > 0:
            edge_us = self._earlier_end_us
        elif self._start_us > _EARLY_US:
            edge_us = self._start_us - _EARLY_US
        else:
            edge_us = self._end_us
        return edge_us - self._clock.ticks_diff(self._clock.ticks_us(), self._read_us)

    def _note_pulse(self) -> None:
        stimulator = self._stimulator
        if stimulator.sent_count != self._sent_count:
            self._sent_count = stimulator.sent_count
            sent_us = self._clock.ticks_diff(stimulator.sent_us, self._read_us)
            self._earlier_end_us = self._end_us
            self._start_us = sent_us + self._starts_after_us
            self._end_us = sent_us + self._ends_after_us

    def _collect(self) -> None:
        self._note_pulse()
        now_us = self._clock.ticks_us()
        span_us = self._clock.ticks_diff(now_us, self._read_us)
        self._read_us = now_us
        if self._earlier_end_us > 0 or (self._end_us > 0 and self._start_us < span_us):
            self._add_edges(len(self._counters))
        else:
            self._add_edges(0)
            self._open_us += span_us
            self._counts[-1] += self._open_us // 1000
            self._open_us %= 1000
        if self._end_us > 0:
            self._earlier_end_us -= span_us
            self._start_us -= span_us
            self._end_us -= span_us


def create(port: "Port", profile: "Profile", stimulator: "Paced") -> Crossings:
    kind = BlankedCrossings if profile["emg"]["same_body"] else Crossings
    return kind(port, profile, stimulator)
