"""The signals that a body has returned so far, which the virtual sensors look back into."""

from array import array
from collections.abc import Mapping


class Trace:
    def __init__(self, first: Mapping[str, float], rate_hz: int, zero_us: int) -> None:
        self.rate_hz = rate_hz
        self.zero_us = zero_us
        self.step_us = 1e6 / rate_hz
        self.signals = {name: array("d", [value]) for name, value in first.items()}
        self.signals.pop("time_s", None)  # the bench keeps the clock
        self.length = 1
        self.forgotten = 0  # of its steps, which `signals` no longer hold

    def append(self, signals: Mapping[str, float]) -> None:
        for name, column in self.signals.items():
            column.append(signals[name])
        self.length += 1

    def forget(self, before_us: int) -> None:
        count = min(int((before_us - self.zero_us) / self.step_us), self.length - 1)
        if count > self.forgotten:
            for column in self.signals.values():
                del column[: count - self.forgotten]
            self.forgotten = count

    def at(self, name: str, time_us: float) -> float:
        """Interpolate linearly. Before the start and after the newest step, the body is still."""
        column = self.signals[name]
        position = (time_us - self.zero_us) / self.step_us - self.forgotten
        if position <= 0:
            return column[0]
        index = int(position)
        if index + 1 >= len(column):
            return column[-1]
        return column[index] + (position - index) * (column[index + 1] - column[index])
