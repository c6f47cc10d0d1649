"""What a guided step asks of whoever talks to the people in the room."""

from collections.abc import Callable, Sequence
from typing import Protocol

from stimloop.device.device import Device
from stimloop.model.calibration import Calibration
from stimloop.model.errors import StimloopError

READY = "ready"
GIVE_UP = "give up"


class Guide(Protocol):
    def tell(self, text: str) -> None: ...

    def ask(self, question: str, options: Sequence[str]) -> str:
        """Wait for one of the options. Raise anything to give up: no current flows meanwhile."""

    def cue(self, text: str, seconds: float) -> None:
        """Show what to do for the next seconds, and return at once."""


Step = Callable[[Device, Guide], Calibration]  # which may raise CheckFailedError


class CheckFailedError(StimloopError):
    """The wearer is not wired as the profile says. The message gives the remedy."""


def in_words(name: str) -> str:
    """Turn quadriceps_left into left quadriceps."""
    part, _, side = name.rpartition("_")
    return f"{side} {part.replace('_', ' ')}" if part else name
