"""A board's console, on a USB serial port."""

import threading
import time
from contextlib import ExitStack

from stimloop.device.transport import lost
from stimloop.live.serial_line import SerialLine

CONSOLE_LINE = (115_200, None, 1)

_POLL_S = 0.004
_MOST_BYTES = 4096


class Usb:
    def __init__(self, port: str) -> None:
        self.address = port
        self.chunk_bytes = 0
        self._closing = ExitStack()
        self._sending = threading.Lock()

    def open(self, patience_s: float) -> None:
        self._line = self._closing.enter_context(SerialLine(self.address, CONSOLE_LINE))
        self._closing.callback(setattr, self._line, "broken", lost(self.address))

    def close(self) -> None:
        self._closing.close()

    def send(self, line: bytes) -> None:
        with self._sending:
            self._line.write(line)

    def beat(self) -> None:
        self.send(b"\n")

    def receive(self, timeout_s: float) -> bytes:
        if not self._line.any():
            time.sleep(min(timeout_s, _POLL_S))
        if self._line.broken:
            raise lost(self.address)
        return self._line.read(_MOST_BYTES)

    def now_s(self) -> float:
        return time.monotonic()
