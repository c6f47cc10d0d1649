"""A board's console, on a USB serial port."""

import os
import sys
import threading
import time
from contextlib import ExitStack, suppress

from serial.tools import list_ports

from stimloop.device import protocol
from stimloop.device.serial_line import SerialLine
from stimloop.device.transport import lost

CONSOLE_LINE = (115_200, None, 1)

_POLL_S = 0.004
_MOST_BYTES = 4096
_SILICON_LABS = 0x10C4  # the USB vendor of the CP210x
_BLIND_STOPS = 3  # in case the other program's bytes crowd one out
_BLIND_PAUSE_S = 0.05


class BoardLine(SerialLine):
    """RTS without DTR resets an ESP32, and Windows passes through that unless it is told how."""

    def __init__(self, name: str) -> None:
        super().__init__(name, CONSOLE_LINE)

    def __exit__(self, *details: object) -> None:
        with suppress(OSError):  # a pseudo-terminal, or a cable that was pulled
            self._serial.rts = False
            self._serial.dtr = False
        super().__exit__(*details)

    def _open(self) -> None:
        if sys.platform != "win32" or not _is_cp210x(self.name):
            super()._open()
            return
        self._serial.dtr = self._serial.rts = False
        super()._open()
        self._serial.dtr = True
        self._serial.rts = True


def _is_cp210x(name: str) -> bool:
    ports = list_ports.comports()
    return any(port.vid == _SILICON_LABS and port.device.upper() == name.upper() for port in ports)


def slip_in_stop(port: str) -> bool:
    """Send a stop through a port that another program holds. Tell whether it could be sent.

    On Linux and macOS that hold is only advisory, and a line that is written at once stays whole.
    Reading would rob the other program, so the board's answer cannot be had.
    """
    if sys.platform == "win32":
        return False
    try:
        descriptor = os.open(port, os.O_WRONLY | os.O_NOCTTY | os.O_NONBLOCK)
        with open(descriptor, "wb", buffering=0) as line:
            for _ in range(_BLIND_STOPS):
                sent = line.write(protocol.STOP)
                time.sleep(_BLIND_PAUSE_S)
    except OSError:
        return False
    return sent == len(protocol.STOP)


class Usb:
    def __init__(self, port: str) -> None:
        self.address = port
        self.chunk_bytes = 0
        self._closing = ExitStack()
        self._sending = threading.Lock()

    def open(self, patience_s: float) -> None:
        self._line = self._closing.enter_context(BoardLine(self.address))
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
