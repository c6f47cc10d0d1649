"""A serial port that never blocks and never stores commands up. It is a UART to the drivers."""

import errno
import os
import sys
import time
from contextlib import suppress
from typing import Self

import serial
from serial.tools.list_ports import comports

from stimloop.model.errors import InputError

if sys.platform == "win32":
    _FAILURES = (OSError,)
else:
    import termios

    _FAILURES = (OSError, termios.error)

STALE_S = 0.02  # a command that has waited this long is dropped


class PortBusyError(InputError):
    """Another program has the port open."""


class SerialLine:
    """Once the cable is pulled, `broken` says so, and the line is simply silent."""

    def __init__(
        self, name: str, line: tuple[int, str | None, int], *, flow_control: bool = False
    ) -> None:
        baud, parity, stop_bits = line
        # A pseudo-terminal has no parity, and Linux refuses a second try to give it one.
        has_parity = parity and not os.path.realpath(name).startswith("/dev/pts/")
        self.name = name
        self.broken: InputError | None = None
        self._written_s: float | None = None
        try:
            self._serial = serial.Serial(
                None,
                baud,
                parity=serial.PARITY_EVEN if has_parity else serial.PARITY_NONE,
                stopbits=stop_bits,
                rtscts=flow_control,
                timeout=0,
                write_timeout=STALE_S,
                exclusive=True,
            )
            self._serial.port = name
            self._open()
        except (ValueError, *_FAILURES) as error:
            raise _cannot_open(name, baud, error) from error
        if sys.platform == "linux":
            with suppress(ValueError):  # only an FTDI adapter has this timer, 16 ms by default
                self._serial.set_low_latency_mode(True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._serial.close()

    def fileno(self) -> int:
        return self._serial.fileno()

    def any(self) -> int:
        self.discard_stale()
        try:
            return 0 if self.broken else self._serial.in_waiting
        except _FAILURES:
            self._break()
            return 0

    def read(self, most: int) -> bytes:
        try:
            return b"" if self.broken else self._serial.read(most)
        except _FAILURES:
            self._break()
            return b""

    def readinto(self, into: bytearray) -> int:
        data = self.read(len(into))
        into[: len(data)] = data
        return len(data)

    def write(self, data: bytes | bytearray | memoryview) -> None:
        if self.broken:
            return
        self.discard_stale()
        self._written_s = time.monotonic()
        try:
            self._serial.write(data)
        except serial.SerialTimeoutException:
            self.discard_stale()
        except _FAILURES:
            self._break()

    def discard_stale(self) -> None:
        """Take back what flow control or a stalled adapter is holding, lest it come out late."""
        if self._written_s is None or time.monotonic() - self._written_s < STALE_S:
            return
        self._written_s = None
        try:
            if not self.broken and self._serial.out_waiting:
                self._serial.reset_output_buffer()
        except _FAILURES:
            self._break()

    def _open(self) -> None:
        self._serial.open()

    def _break(self) -> None:
        remedy = "Plug the cable back in, check the power, and start again"
        self.broken = InputError(self.name, "the connection was lost", remedy)


def _cannot_open(name: str, baud: int, error: Exception) -> InputError:
    code = getattr(error, "errno", None)
    if sys.platform == "win32" and "PermissionError" in str(error):  # pyserial keeps only its text
        code = errno.EBUSY
    if code == errno.EACCES:
        return InputError(name, "no permission", "On Linux, add yourself to the group dialout")
    if code in (errno.EAGAIN, errno.EBUSY):
        return PortBusyError(name, "another program is using this port", "Close that program")
    ports = ", ".join(sorted(port.device for port in comports())) or "none"
    cause = "no such port" if code == errno.ENOENT else f"not a serial port for {baud} baud"
    return InputError(name, cause, f"Check the cable and the name. Serial ports here: {ports}")
