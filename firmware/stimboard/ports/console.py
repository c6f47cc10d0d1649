"""The line to a host through MicroPython's console, on the board's USB socket."""

import select
import sys

from stimcore import const
from stimcore.wire import link as wire

_HASH = const(35)
_LINE_FEED = const(10)
_ARMED_READ_BYTES = const(8)  # in one tick


class Console:
    """Ctrl-C still ends the loop, so mpremote works as ever. An empty line is a heartbeat."""

    trusted = True
    look_ms = 25
    connected = False  # there is no telling
    visits = 0

    def __init__(self, chunk_bytes: int) -> None:
        """A chunk must fit the UART's buffer, and leave it within a tick, or a write would wait."""
        self.chunk_bytes = chunk_bytes
        self.beaten = self.unread = False
        self._input, self._output = sys.stdin.buffer, sys.stdout.buffer
        self._poll = select.poll()
        self._poll.register(sys.stdin, select.POLLIN)
        self._byte = bytearray(1)
        self._text = bytearray(wire.LINE_BYTES)
        self._length = 0

    def receive(self, hurried: bool) -> "bytes | None":
        for _ in range(_ARMED_READ_BYTES if hurried else wire.LINE_BYTES):
            if not self._has_input():
                self.unread = False
                return None
            self.unread = True
            self._input.readinto(self._byte)  # type: ignore[attr-defined]
            byte, length = self._byte[0], self._length
            if byte == _HASH:
                self._length = 0
            elif byte != _LINE_FEED:
                self._text[length % wire.LINE_BYTES] = byte
                self._length = length % wire.LINE_BYTES + 1
            elif length:
                self._length = 0
                return bytes(self._text[:length]).strip()
            else:
                self.beaten = True
        return None

    def send(self, chunks: "list[memoryview]", first: int) -> int:
        self._output.write(chunks[first])
        return first + 1

    def hang_up(self) -> None:
        pass

    def _has_input(self) -> bool:
        for _ in self._poll.ipoll(0):  # unlike poll, it does not allocate
            return True
        return False
