"""Sensing EMG on the body that is stimulated: every input is blanked around every pulse."""

from stimboard.senses.emg import Crossings
from stimcore import const
from stimcore.modes.emg.settings import blank_us

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimboard.drivers.stimulators.paced import Paced
    from stimboard.ports import Port
    from stimcore.settings.fields import Profile

_NOTHING_DUE_US = const(1_000_000)
_WORTH_READING_US = const(1000)  # of open time
_EARLY_US = const(200)  # a wake-up comes a little late, so the one before a blank is set early


class Blanked(Crossings):
    """The time between two readings of the counters is open only if no blank touches it.

    Reading at a blank's edges wastes the least. A late reading wastes more, but can never let an
    artefact in. A sample holds each input's open count, then each one's whole count, then open_ms.
    """

    def __init__(self, port: "Port", profile: "Profile", stimulator: "Paced") -> None:
        super().__init__(port, profile)
        self._clock = port.clock
        self._stimulator = stimulator
        self._starts_after_us, self._ends_after_us = blank_us(profile)
        self._sampled_totals = list(self._totals)
        self._open_counts = [0] * len(self._totals)
        self._open_us = 0
        self._sent_count = stimulator.sent_count
        self._read_us = port.clock.ticks_us()
        # From the last reading. The next command can leave before the earlier blank is over.
        self._earlier_end_us = self._start_us = self._end_us = 0

    def service(self) -> int:
        """Read the counters at a blank's edge. Return the µs until the next."""
        self._plan_blank()
        while self._end_us > 0:
            since_us = self._since_reading_us()
            if self._earlier_end_us > 0:
                edge_us = self._earlier_end_us
            elif self._start_us > _WORTH_READING_US and since_us <= self._start_us:
                edge_us = self._start_us - _EARLY_US
            else:
                edge_us = self._end_us
            if edge_us > since_us:
                return edge_us - since_us
            self._read_counters(since_us)
        return _NOTHING_DUE_US

    def _count(self, values: "list[int]") -> None:
        self._plan_blank()
        self._read_counters(self._since_reading_us())
        inputs = len(self._totals)
        for index in range(inputs):
            values[index] = self._open_counts[index]
            values[inputs + index] = self._totals[index] - self._sampled_totals[index]
            self._open_counts[index] = 0
            self._sampled_totals[index] = self._totals[index]
        values[-1] = self._open_us // 1000
        self._open_us %= 1000

    def _since_reading_us(self) -> int:
        return self._clock.ticks_diff(self._clock.ticks_us(), self._read_us)

    def _plan_blank(self) -> None:
        """Take note of a pulse command, if one has left since the last call."""
        if self._stimulator.sent_count == self._sent_count:
            return
        self._sent_count = self._stimulator.sent_count
        sent_us = self._clock.ticks_diff(self._stimulator.sent_us, self._read_us)
        self._earlier_end_us = self._end_us
        self._start_us = sent_us + self._starts_after_us
        self._end_us = sent_us + self._ends_after_us

    def _read_counters(self, span_us: int) -> None:
        self._read_us = self._clock.ticks_add(self._read_us, span_us)
        is_open = self._earlier_end_us <= 0 and (self._end_us <= 0 or span_us <= self._start_us)
        for index in range(len(self._totals)):
            total = self._counters[index]()
            if is_open:
                self._open_counts[index] += total - self._totals[index]
            self._totals[index] = total
        if is_open:
            self._open_us += span_us
        if self._end_us > 0:
            self._earlier_end_us -= span_us
            self._start_us -= span_us
            self._end_us -= span_us
