"""What carries bytes between this computer and a board."""

from typing import Protocol

from stimloop.model.errors import StimloopError

STOP_BY_HAND = "If pulses go on, press the stimulator's stop switch or the board's stop button."


class LinkLostError(StimloopError):
    """The board has gone, or does not answer."""


class RefusedError(StimloopError):
    """The board, or the check before it, would not do what was asked. Nothing has changed."""


class Transport(Protocol):
    address: str  # as the user named it, for messages
    chunk_bytes: int  # the most in one write, which the board tells

    def open(self, patience_s: float) -> None:
        """Connect, also after `close`. Raise a StimloopError that gives the remedy."""

    def close(self) -> None: ...
    def send(self, line: bytes) -> None: ...
    def beat(self) -> None: ...

    def receive(self, timeout_s: float) -> bytes:
        """Return what has come, or wait a while for it. Raise LinkLostError if none can come."""

    def now_s(self) -> float:
        """Return the time by which waits are measured, which on the bench is virtual."""


def lost(address: str, cause: str = "the connection was lost") -> LinkLostError:
    return LinkLostError(
        f"{address}: {cause}. Check the board's power and its cable or range, and connect again."
        " A run that is not supervised goes on until its stop button is pressed."
    )
