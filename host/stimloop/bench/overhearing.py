"""Tell the monitor what a host asks of the board, from the bytes that cross between them.

Whatever permits more counts from when the board reads it, if it is signed and new. A stop counts
from then too, and a lower intensity from when the board confirms it, since it may be refused.
"""

import base64
import binascii
import json
import struct

from stimboard.link.storage import KEY_FILE
from stimcore import records
from stimcore.wire import link as wire
from stimloop.bench.bench import Act, Bench
from stimloop.bench.fakes import _calls as calls
from stimloop.device.protocol import FrameReader, Request

_TURN_S = 0.1  # for which each line can keep the next one waiting
_ENDS = (calls.RADIO_READ, calls.RADIO_NOTIFY), (calls.CONSOLE_READ, calls.CONSOLE_WRITE)


def overhear_hosts(bench: Bench) -> None:
    told_key = bytearray()  # on the cable: a board with a file system of its own shows it only so
    for reading, writing in _ENDS:
        line = _Line(bench, told_key)
        bench.board.tap(reading, line.hear_host)
        bench.board.tap(writing, line.hear_board)


class _Line:
    def __init__(self, bench: Bench, told_key: bytearray) -> None:
        self._bench = bench
        self._told_key = told_key
        self._text = b""
        self._frames = FrameReader()
        self._key = self._nonce = b""
        self._counter = 0
        self._unconfirmed: Request | None = None  # the newest intensity

    def hear_host(self, count: int, buffer: memoryview) -> None:
        *lines, rest = (self._text + buffer[:count]).split(b"\n")
        self._text = rest[-wire.LINE_BYTES :]
        for ahead, line in enumerate(lines):
            text = line.rpartition(b"#")[2].strip()
            if text == wire.STOP_LINE:
                self._bench.acts.append(Act(self._bench.now_s + ahead * _TURN_S, "stop", 0))
            elif request := self._signed(text):
                self._counter = request.counter
                self._note(request)

    def hear_board(self, _answer: int, data: memoryview) -> None:
        for frame in self._frames.feed(bytes(data)):
            if frame.kind == wire.GREETING:
                self._greeted(json.loads(frame.body))
            elif frame.kind == wire.REPLY and self._unconfirmed:
                counter, percent = self._unconfirmed.counter, self._unconfirmed.argument
                if frame.body.startswith(struct.pack("<HH", counter & 0xFFFF, wire.DONE)):
                    self._bench.act("intensity", percent)
                    self._unconfirmed = None

    def _greeted(self, greeting: dict[str, str]) -> None:
        if (nonce := bytes.fromhex(greeting["nonce"])) != self._nonce:
            self._nonce, self._counter = nonce, 0
        if "key" in greeting:
            self._told_key[:] = bytes.fromhex(greeting["key"])
        self._key = bytes(self._told_key) or (self._bench.disk / KEY_FILE).read_bytes()

    def _signed(self, text: bytes) -> Request | None:
        try:
            message = base64.b64decode(text)[: -wire.SIGNATURE_BYTES]
            request = Request._make(
                (*struct.unpack_from(wire.REQUEST_HEAD, message), message[wire.HEAD_BYTES :])
            )
        except (binascii.Error, struct.error):
            return None
        genuine = request.line(self._key, self._nonce) == b"#" + text + b"\n"
        return request if genuine and request.counter > self._counter else None

    def _note(self, request: Request) -> None:
        bench, channels = self._bench, self._bench.profile["channel"]
        if request.kind == records.START:
            bench.act("arm", _TURN_S)
        elif request.kind == records.ADJUST:
            bench.act("adjust")
        elif request.kind == records.TEST_BURST and 0 <= request.target < len(channels):
            bench.act("test", channels[request.target]["number"])
        elif request.kind == records.SET_INTENSITY and 0 <= request.argument <= 100:
            bench.act("allow", request.argument)
            self._unconfirmed = request
