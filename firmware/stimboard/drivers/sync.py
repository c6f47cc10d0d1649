"""Log each edge on the sync pin, by which a log is aligned with motion capture."""

from stimcore import records

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimboard.ports import Input


class Sync:
    def __init__(self, pin: "Input") -> None:
        self._pin = pin
        self._level = pin.value()

    def read(self, sample: records.Sample) -> None:
        """A sample holds one command, so an edge that meets another waits for the next tick."""
        level = self._pin.value()
        if level != self._level and not sample.command:
            self._level = sample.argument = level
            sample.command = records.MARK
            sample.target = records.MARK_SYNC
