"""An ESP32's two lines to a host: its radio, and the console on its USB socket."""

import select
import sys

import bluetooth

from stimcore.wire import link as wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_CONNECTED, _DISCONNECTED, _WRITTEN, _MTU_AGREED = 1, 2, 3, 21
_WRITABLE, _NOTIFYING = 0x0C, 0x10
_NOBODY = -1

_TOP_MTU = 247
_LEAST_CHUNK_BYTES = 20
_NOTIFICATIONS_A_TICK = 3
_BUFFER_BYTES = 256
_ADVERTISING_US = 100_000
_FLAGS_FIELD, _UUID_FIELD, _NAME_FIELD = b"\x02\x01\x06", b"\x11\x07", b"\x09"

_HASH, _LINE_FEED = 35, 10
_FIFO_BYTES = 90  # what 115200 baud clears in a short tick, so that a write never waits
_ARMED_READ_BYTES = 8  # each costs two calls


class Radio:
    """One host at a time, since the board does not advertise while it is connected."""

    trusted = False
    look_ms = 95  # a request wakes the link sooner

    def __init__(self, name: str, wake: "Callable[[], None]") -> None:
        self._wake = wake
        self.connected = self.beaten = self.unread = False
        self.visits = 0
        self.chunk_bytes = _LEAST_CHUNK_BYTES
        self._connection = _NOBODY
        self._advertising = False
        self._written = False
        self._text = b""
        self._ble = ble = bluetooth.BLE()
        ble.active(True)
        ble.config(gap_name=name, mtu=_TOP_MTU)
        service = bluetooth.UUID(wire.SERVICE_UUID)
        characteristics = (
            (bluetooth.UUID(wire.REQUEST_UUID), _WRITABLE),
            (bluetooth.UUID(wire.STREAM_UUID), _NOTIFYING),
            (bluetooth.UUID(wire.BEAT_UUID), _WRITABLE),
        )
        handles = ble.gatts_register_services(((service, characteristics),))[0]
        self._request, self._stream, self._beat = handles
        ble.gatts_set_buffer(self._request, _BUFFER_BYTES, True)
        ble.irq(self._note_event)
        self._advertisement = _FLAGS_FIELD + _UUID_FIELD + bytes(service)  # type: ignore[call-overload]
        self._scan_response = bytes((len(name) + 1,)) + _NAME_FIELD + name.encode()

    def receive(self, hurried: bool) -> "bytes | None":
        if self._written or self.unread:
            return self._next_line()
        if not (self.connected or self._advertising):
            self._advertise()
        return None

    def _next_line(self) -> "bytes | None":
        if self._written:
            self._written = False
            self._text = (self._text + self._ble.gatts_read(self._request))[-2 * _BUFFER_BYTES :]
        text, ended, rest = self._text.partition(b"\n")
        self.unread = b"\n" in rest or self._written
        if not ended:
            return None
        self._text = rest
        return text[text.rfind(b"#") + 1 :]

    def send(self, chunks: "list[memoryview]", first: int) -> int:
        last = min(first + _NOTIFICATIONS_A_TICK, len(chunks))
        try:
            while first < last:
                self._ble.gatts_notify(self._connection, self._stream, chunks[first])
                first += 1
        except OSError:  # the buffers are full, or the host has just gone
            pass
        return first

    def hang_up(self) -> None:
        self._ble.gap_disconnect(self._connection)

    def _advertise(self) -> None:
        self._text = b""
        self._advertising = True
        try:
            self._ble.gap_advertise(
                _ADVERTISING_US, self._advertisement, resp_data=self._scan_response
            )
        except OSError:  # a ride must not end over this; the next look tries again
            self._advertising = False

    def _note_event(self, event: int, details: "Any") -> None:
        """This runs between any two bytecodes of the loop, so it only takes notes."""
        if event == _WRITTEN:
            if details[1] == self._beat:
                self.beaten = True
            elif details[1] == self._request:
                self._written = self.unread = True
                self._wake()
        elif event == _MTU_AGREED:
            self.chunk_bytes = min(details[1], _TOP_MTU) - 3
        elif event in (_CONNECTED, _DISCONNECTED):
            self.connected = event == _CONNECTED
            self._connection = details[0] if self.connected else _NOBODY
            self._advertising = False
            self.chunk_bytes = _LEAST_CHUNK_BYTES
            self.visits += 1


class Console:
    """Ctrl-C still ends the loop, so mpremote works as ever. An empty line is a heartbeat."""

    trusted = True
    look_ms = 25
    connected = False  # there is no telling
    visits = 0
    chunk_bytes = _FIFO_BYTES

    def __init__(self) -> None:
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
