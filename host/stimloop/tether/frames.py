"""Cuts a stimulator's byte stream into its intact frames."""

from collections.abc import Iterator
from typing import NamedTuple

from stimcore.wire.framing import Receiver

_LONGEST_FRAME = 1200


class Frame(NamedTuple):
    wire: bytes  # just as it was sent
    body: bytes
    since_s: float  # the earliest that its first byte can have come

    @property
    def command(self) -> int:
        return self.body[1]


class FrameCutter:
    def __init__(self, receiver: Receiver) -> None:
        self._receiver = receiver
        self._recent = b""
        self._since_s = 0.0

    def cut(self, data: bytes, since_s: float = 0.0) -> Iterator[Frame]:
        """Yield the frames that these bytes complete. None of them came before `since_s`."""
        receiver, at = self._receiver, 0
        while at < len(data):
            if not receiver.inside_frame:
                self._since_s = since_s
            end = receiver.feed(data, at, len(data))
            self._recent = (self._recent + data[at:end])[-_LONGEST_FRAME:]
            at = end
            if receiver.size and receiver.intact:
                wire, self._recent = self._recent[-receiver.frame_size :], b""
                yield Frame(wire, bytes(receiver.body[: receiver.size]), self._since_s)
