"""From the board's ticks, whatever their length, to good samples at an even 50 Hz."""

from stimcore import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from stimcore.records import Sample

SAMPLE_MS = const(20)
LONGEST_GAP_MS = const(150)  # that is bridged
_SLOW_TICK_MS = const(14)
_SLOW_BOARD_TICKS = const(3)  # one sample a tick would never catch up there
_WILD_CDEG = const(200)


class Screen:
    """Leaves out a sample that is in doubt, or a single one far off the line of the last two."""

    def __init__(self, legs: int) -> None:
        self._legs = legs
        self._last_cdeg = [0] * legs
        self._step_cdeg = [0] * legs
        self.reset()

    def reset(self) -> None:
        self.gap_ms = 0  # since the sample that passed before
        self._passed = False

    def passes(self, sample: "Sample") -> bool:
        values, last_cdeg, step_cdeg = sample.values, self._last_cdeg, self._step_cdeg
        passed = self._passed
        self.gap_ms = sample.elapsed_ms + (0 if passed else min(self.gap_ms, LONGEST_GAP_MS))
        self._passed = False
        if sample.doubt:
            return False
        for leg in range(self._legs):
            step = values[leg] - last_cdeg[leg]
            if passed and not -_WILD_CDEG < step - step_cdeg[leg] < _WILD_CDEG:
                return False
            last_cdeg[leg] = values[leg]
            step_cdeg[leg] = step if passed else step // 2
        self._passed = True
        return True


class Resampler:
    """Each sample lies on the line from the one before it to the latest angles.

    A gap is caught up with over several ticks, or the tick after it would be late in its turn.
    """

    def __init__(self, count: int, offset_ms: int = 0) -> None:
        """Two with offsets half a sample apart have their samples in different ticks."""
        self.values = [0] * count
        self._count = count
        self._offset_ms = offset_ms
        self.reset()

    def reset(self) -> None:
        self.age_ms = self._offset_ms  # of `values`, at the latest tick
        self._begun = False
        self._slow_ticks = 0  # in a row

    def count_due(self, latest: "Sequence[int]", elapsed_ms: int) -> int:
        """Take a tick, and return how many times to `advance` in it."""
        if self._begun:
            self.age_ms += elapsed_ms
        else:  # the first has nothing before it
            self._begun = True
            for index in range(self._count):
                self.values[index] = latest[index]
        self._slow_ticks = self._slow_ticks + 1 if elapsed_ms > _SLOW_TICK_MS else 0
        if self.age_ms < 2 * SAMPLE_MS:
            return self.age_ms // SAMPLE_MS
        return 2 if self.age_ms > LONGEST_GAP_MS or self._slow_ticks > _SLOW_BOARD_TICKS else 1

    def advance(self, latest: "Sequence[int]") -> "list[int]":
        values = self.values
        for index in range(self._count):
            values[index] += (latest[index] - values[index]) * SAMPLE_MS // self.age_ms
        self.age_ms -= SAMPLE_MS
        return values
