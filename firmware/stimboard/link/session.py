"""One host on one line: its nonce and counter, and the frame on its way out.

Nothing queues. There is room for one reply, one reading and one page, which go out in that order.
"""

import binascii
import json
import struct

import stimcore
from stimcore import const
from stimcore.wire import link as wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeAlias

    from stimboard.drivers.stimulators.paced import Paced
    from stimboard.link import Link
    from stimboard.link.telemetry import Telemetry
    from stimboard.ports import Line
    from stimcore.engine import Engine

    # The fields of wire.REQUEST_HEAD, then the data.
    Request: TypeAlias = tuple[int, int, int, int, int, bytes]

_VACANT_MS = const(95)  # between looks at a line that no host is using
_NEXT_TICK_MS = const(0)
_STRANGER_MS = const(10_000)  # then a host without the key loses the radio's only connection

_REQUEST_GARBAGE_BYTES = const(800)
_EXCEPTION_GARBAGE_BYTES = const(100)
_SENDING_US = const(1000)
_HANDLING_US = const(2000)


class Session:
    def __init__(self, link: "Link", line: "Line", engine: "Engine", stimulator: "Paced") -> None:
        self.line = line
        self.wait_ms = 0
        self._link = link
        self._engine = engine
        self._stimulator = stimulator
        self._visits = line.visits
        self.telemetry: "Telemetry"
        self._begin()

    def _begin(self) -> None:
        self.in_control = False  # it armed the board, so its heartbeats count
        self.telemetry = self._link.telemetry_for(self.line)
        self.upload = b""
        self._nonce = self._link.port.random_bytes(wire.NONCE_BYTES)
        self._counter = 0
        self._checked: "Request | None" = None  # its signature took one tick; the next obeys it
        self._begun_ms = self._link.now_ms
        self._frame: "wire.Frame | None" = None
        self._reply: "tuple[int, bytes] | None" = None  # a frame's kind and body
        self._answer: "tuple[int, bytes] | None" = None
        self._sent = 0

    def attend(self) -> int:
        """Check a request, handle one, or else send. Return the ms until there may be more."""
        line, link = self.line, self._link
        if line.visits != self._visits:
            self._visits = line.visits
            self._begin()
        if self._checked is not None:
            request, self._checked = self._checked, None
            link.handle(self, request)
            return _NEXT_TICK_MS
        text = line.receive(self._engine.armed)
        if text is not None:
            link.garbage.size_bytes += _REQUEST_GARBAGE_BYTES
            self._stimulator.make_way(_HANDLING_US)
            self._take(text)
            return _NEXT_TICK_MS
        return _NEXT_TICK_MS if self.telemetry.should_wait() else self._keep_host_informed()

    def _keep_host_informed(self) -> int:
        line, link = self.line, self._link
        if self._counter and self._reply:  # it goes first, and to frame it is enough for a tick
            wait_ms = _NEXT_TICK_MS
        elif self._counter:
            wait_ms = min(self.telemetry.tend(link.now_ms), line.look_ms)
        else:
            wait_ms = _VACANT_MS
            if line.connected and (link.now_ms - self._begun_ms) & wire.TIME_MASK > _STRANGER_MS:
                line.hang_up()
        self.send()
        idle = self._frame is None and self._reply is None and self.telemetry.ready is None
        return wait_ms if idle else _NEXT_TICK_MS

    def reply(self, outcome: int, answer: str = "") -> None:
        """Answer the last signed request. The answer is kept, in case it is asked for again."""
        self._answer = self._reply = _reply(self._counter, outcome, answer)
        self.wait_ms = _NEXT_TICK_MS

    def send(self) -> None:
        """Send as much as one tick allows."""
        if self._frame is None:
            reply, self._reply = self._reply, None
            if reply is not None:
                self._frame = wire.Frame(reply[0], reply[1], self.line.chunk_bytes)
                self._frame.seal(self._link.now_ms)
            else:
                self._frame = self.telemetry.ready
            self._sent = 0
        frame = self._frame
        if frame is None:
            return
        self._stimulator.make_way(_SENDING_US)
        sent = self.line.send(frame.chunks, self._sent)
        if sent == self._sent:  # the radio's buffers are full, which it says with an exception
            self._link.garbage.size_bytes += _EXCEPTION_GARBAGE_BYTES
        self._sent = sent
        if sent == len(frame.chunks):
            self._frame = None
            self.telemetry.gone(frame)

    def _take(self, text: bytes) -> None:
        if text == wire.STOP_LINE:
            self._link.stop()
            self._reply = _reply(0, wire.STOPPING, "")
        elif text == wire.HELLO_LINE:
            if self._counter:
                self._begin()
            self._reply = wire.GREETING, self._greeting()
        else:
            request = self._opened(text)
            if request is None or request[0] < max(self._counter, 1):
                self._reply = _reply(0, wire.UNSIGNED, "")
            elif request[0] == self._counter:
                self._reply = self._answer
            else:
                self._counter = request[0]
                self._answer = None
                self._checked = request

    def _opened(self, text: bytes) -> "Request | None":
        """Return the request if it is whole and was signed for this session."""
        try:
            signed = binascii.a2b_base64(text)
        except ValueError:
            return None
        message = signed[: -wire.SIGNATURE_BYTES]
        signature = self._link.signer.sign(self._nonce + message)
        if len(message) < wire.HEAD_BYTES or message + signature != signed:
            return None
        return struct.unpack_from(wire.REQUEST_HEAD, message) + (message[wire.HEAD_BYTES :],)

    def _greeting(self) -> bytes:
        link = self._link
        greeting = {
            "protocol": wire.PROTOCOL,
            "release": stimcore.RELEASE,
            "name": link.port.board_name,
            "nonce": binascii.hexlify(self._nonce).decode(),
            "chunk_bytes": self.line.chunk_bytes,
        }
        if self.line.trusted:  # whoever holds the cable could read the file anyway
            greeting["key"] = binascii.hexlify(link.key).decode()
        return json.dumps(greeting).encode()


def _reply(counter: int, outcome: int, answer: str) -> "tuple[int, bytes]":
    return wire.REPLY, struct.pack("<HH", counter & 0xFFFF, outcome) + answer.encode()
