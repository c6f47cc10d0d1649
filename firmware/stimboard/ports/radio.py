"""The line to a host over Bluetooth LE."""

import bluetooth

from stimcore import const
from stimcore.wire import link as wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CONNECTED = const(1)
_DISCONNECTED = const(2)
_WRITTEN = const(3)
_MTU_AGREED = const(21)
_WRITABLE = const(0x0C)
_NOTIFYING = const(0x10)
_NOBODY = const(-1)

_TOP_MTU = const(247)
_HEADER_BYTES = const(3)  # of each packet
_LEAST_CHUNK_BYTES = const(20)
_NOTIFICATIONS_A_TICK = const(3)
_BUFFER_BYTES = const(256)
_ADVERTISING_US = const(100_000)
_FLAGS_FIELD, _UUID_FIELD, _NAME_FIELD = b"\x02\x01\x06", b"\x11\x07", b"\x09"


class Radio:
    """One host at a time, since the board does not advertise while it is connected."""

    trusted = False
    look_ms = 95  # a request wakes the link sooner

    def __init__(self, name: str) -> None:
        self.connected = self.beaten = self.unread = False
        self.visits = 0
        self.chunk_bytes = _LEAST_CHUNK_BYTES
        self._connection = _NOBODY
        self._advertising = self._hanging_up = self._written = False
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
        """The host may take seconds to go, and meanwhile the stack refuses to be asked again."""
        if not self._hanging_up:
            try:
                self._hanging_up = self._ble.gap_disconnect(self._connection)
            except OSError:  # the host is leaving by itself, or the next call will do it
                pass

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
        elif event == _MTU_AGREED:
            self.chunk_bytes = min(details[1], _TOP_MTU) - _HEADER_BYTES
        elif event in (_CONNECTED, _DISCONNECTED):
            self.connected = event == _CONNECTED
            self._connection = details[0] if self.connected else _NOBODY
            self._advertising = self._hanging_up = False
            if not self.connected:  # a host's MTU can be announced before its connection is
                self.chunk_bytes = _LEAST_CHUNK_BYTES
            self.visits += 1
