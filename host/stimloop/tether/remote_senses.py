"""The loop's senses, when the sensors are on boards at the far end of a radio link.

A board takes a sample every 10 ms, but a radio delivers them in bunches. So they queue, and the
loop takes one a tick. The queue is kept as short as the link allows, and what is old is dropped.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence

from stimcore import engine, reasons
from stimcore.profile import inputs, sensors
from stimcore.records import Sample
from stimcore.wire.link import TIME_MASK
from stimloop.device.status import Reading
from stimloop.model.profile import Profile

# The engine rides a doubt out for three more ticks, so it holds 100 ms after the last sample.
DOUBT_AFTER_S = 0.06
OLDEST_S = 0.1

_DRIFT = 1e-3  # between two clocks at most, if one is being corrected
_TRIM_EVERY_TICKS = 50
_EVENTS = ("_count", "_pressed")  # inputs that tell what happened since the last sample


class Feed:
    """One board's samples. One thread may `put` while another does `take`."""

    def __init__(self, board: Profile, ours: Profile) -> None:
        names, places = inputs(board), {name: at for at, name in enumerate(inputs(ours))}
        self.inputs = [name for name in names if name in places]
        self._routes = [
            (names.index(name), places[name], name.endswith(_EVENTS)) for name in self.inputs
        ]
        numbers = {name: number for number, name in enumerate(sensors(ours), 1)}
        self._culprits = dict(enumerate((numbers.get(name, 0) for name in sensors(board)), 1))
        self._queue: deque[tuple[float, Reading]] = deque(maxlen=100)
        self._newest: tuple[float, Reading] | None = None
        self._playing: Reading | None = None
        self._ticks = self._surplus = 0
        self._least_left = math.inf

    def put(self, reading: Reading, arrived_s: float) -> None:
        """Date a reading by the board's clock, set by the readings that travelled fastest."""
        taken_s = arrived_s
        if self._newest:
            earlier_s, earlier = self._newest
            step_ms = (reading.time_ms - earlier.time_ms) & TIME_MASK
            if not 0 < step_ms < TIME_MASK // 2:
                return
            taken_s = min(arrived_s, earlier_s + step_ms / 1000 * (1 + _DRIFT))
        self._queue.append((taken_s, reading))
        self._newest = taken_s, reading

    def take(self, sample: Sample, now_s: float) -> None:
        """Set this board's values. If nothing is there, levels stay and no events are added."""
        due = self._due(now_s)
        for source, target, is_event in self._routes:
            if is_event:
                sample.values[target] = sum(reading.values[source] for reading in due)
            elif due:
                sample.values[target] = due[-1].values[source]
        self._playing = due[-1] if due else self._playing
        self._judge(sample, now_s)

    def _due(self, now_s: float) -> list[Reading]:
        queue = self._queue
        while queue and now_s - queue[0][0] > OLDEST_S:
            queue.popleft()
        count = min(2 if self._surplus else 1, len(queue))
        self._surplus = max(self._surplus - 1, 0)
        due = [queue.popleft()[1] for _ in range(count)]
        self._least_left = min(self._least_left, len(queue))
        self._ticks += 1
        if self._ticks % _TRIM_EVERY_TICKS == 0:  # readings that always waited are pure delay
            self._surplus, self._least_left = int(self._least_left), math.inf
        return due

    def _judge(self, sample: Sample, now_s: float) -> None:
        newest, playing = self._newest, self._playing
        if newest and not sample.fault:  # a stop does not wait its turn
            started = newest[1].state != engine.IDLE
            sample.fault = newest[1].fault or (reasons.SENSORS_ONLY if started else reasons.NONE)
        if newest is None or playing is None or now_s - newest[0] > DOUBT_AFTER_S:
            sample.doubt, sample.culprit = reasons.BOARD_LOST, 0
        elif playing.doubt and not sample.doubt:
            sample.doubt = playing.doubt
            sample.culprit = self._culprits.get(playing.sample_culprit, 0)
        if sample.fault:
            sample.culprit = 0


class RemoteSenses:
    def __init__(self, feeds: Sequence[Feed], now_s: Callable[[], float]) -> None:
        self._feeds = feeds
        self._now_s = now_s

    def read(self, sample: Sample) -> None:
        now_s = self._now_s()
        for feed in self._feeds:
            feed.take(sample, now_s)
