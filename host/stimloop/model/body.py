"""What the bench asks of a body."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol


class Pulse(NamedTuple):
    """One pulse as it reached the electrodes."""

    time_s: float
    channel: int
    muscle: str
    current_ma: float
    width_us: int


class Body(Protocol):
    """Any class with these two members that can be made without arguments."""

    rate_hz: int  # how often advance is called

    def advance(self, time_s: float, pulses: Sequence[Pulse]) -> Mapping[str, float]:
        """Move on to time_s under the pulses delivered since the last call; return the signals."""
