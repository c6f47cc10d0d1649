"""The virtual board's USB console: 115200 baud, a small buffer each way, and Ctrl-C."""

from array import array
from collections.abc import Callable
from functools import partial

from stimloop.bench.fakes import _calls as calls
from stimloop.bench.timeline import Timeline

BYTE_US = 87
RING_BYTES = 259  # what arrives beyond this is lost

_CTRL_C = 3


class Console:
    def __init__(
        self, timeline: Timeline, state: "array[int]", interrupt: Callable[[], None]
    ) -> None:
        self.listener: Callable[[bytes], object] | None = None  # the host at the other end
        self.fifo_bytes = 128  # a write waits for room here
        self.handlers = {calls.CONSOLE_READ: self._read, calls.CONSOLE_WRITE: self._write}
        self._timeline = timeline
        self._state = state
        self._interrupt = interrupt
        self._ring = bytearray()
        self._in_free_us = self._out_free_us = 0

    def type(self, data: bytes) -> None:
        """Send from the host."""
        self._in_free_us = max(self._in_free_us, self._timeline.now_us) + len(data) * BYTE_US
        self._timeline.at(self._in_free_us, partial(self._arrive, data))

    def clear(self) -> None:
        self._ring.clear()
        self._state[calls.CONSOLE_BYTES] = 0

    def _arrive(self, data: bytes) -> None:
        if _CTRL_C in data:
            self._interrupt()
        self._ring += data.replace(bytes([_CTRL_C]), b"")[: RING_BYTES - len(self._ring)]
        self._state[calls.CONSOLE_BYTES] = len(self._ring)

    def _read(self, _a: int, _b: int, _c: int, into: memoryview) -> int:
        assert len(into) <= len(self._ring), "a board would hang here, waiting for input"
        into[:] = self._ring[: len(into)]
        del self._ring[: len(into)]
        self._state[calls.CONSOLE_BYTES] = len(self._ring)
        return len(into)

    def _write(self, _a: int, _b: int, _c: int, data: memoryview) -> int:
        timeline = self._timeline
        self._out_free_us = max(self._out_free_us, timeline.now_us) + len(data) * BYTE_US
        timeline.at(self._out_free_us, partial(self._deliver, bytes(data)))
        timeline.spend(max(self._out_free_us - self.fifo_bytes * BYTE_US - timeline.now_us, 0))
        return len(data)

    def _deliver(self, data: bytes) -> None:
        if self.listener:
            self.listener(data)
