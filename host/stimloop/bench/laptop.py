"""A host whose every move is planned on the bench's own clock, so that a seed repeats its run."""

import json
from collections.abc import Callable

from stimcore.wire import link as wire
from stimloop.bench.bench import KEY, Bench
from stimloop.device.protocol import HELLO, Frame, FrameReader, Request

_RETRY_US = 50_000
_BEAT_US = 200_000


class Laptop:
    def __init__(self, bench: Bench, mtu: int = 247, key: bytes = KEY) -> None:
        self.frames: list[Frame] = []
        self.lines: list[bytes] = []  # all that it has sent
        self.frozen = False
        self._bench = bench
        self._radio = bench.board.radio
        self._mtu = mtu
        self._key = key
        self._reader = FrameReader()
        self._nonce = b""
        self._counter = 0
        self._by_cable = False
        self._greeted: Callable[[], object] = int

    def connect(self, then: Callable[[], object]) -> None:
        """Connect as soon as the board advertises, and go on once it has greeted."""
        self._greeted = then
        if self._radio.connect(self._hear, int):
            self._radio.agree_mtu(self._mtu)
            self.send(HELLO)
        else:
            self._bench.timeline.after(_RETRY_US, lambda: self.connect(then))

    def plug_in(self, then: Callable[[], object]) -> None:
        """Use the cable and not the radio."""
        self._greeted, self._by_cable = then, True
        self._bench.board.console.listener = self._hear
        self.send(HELLO)

    def watch(self, interval_ms: int = 100) -> None:
        """Connect, and be sent readings and the log as `stimloop record` is."""
        self.connect(lambda: self.request(wire.WATCH, 1, interval_ms))

    def request(self, kind: int, target: int = 0, argument: int = 0, data: bytes = b"") -> None:
        self._counter += 1
        request = Request(self._counter, self.frames[-1].time_ms, kind, target, argument, data)
        self.send(request.line(self._key, self._nonce))

    def send(self, line: bytes) -> None:
        self.lines.append(line)
        if self._by_cable:
            self._bench.board.console.type(line)
            return
        for at in range(0, len(line), self._mtu - 3):
            self._radio.write(wire.REQUEST_UUID, line[at : at + self._mtu - 3])

    def keep_beating(self) -> None:
        if not self.frozen:
            self._radio.write(wire.BEAT_UUID, b"\n")
            self._bench.timeline.after(_BEAT_US, self.keep_beating)

    def _hear(self, data: bytes) -> None:
        for frame in self._reader.feed(data):
            self.frames.append(frame)
            if frame.kind == wire.GREETING:
                self._nonce = bytes.fromhex(json.loads(frame.body)["nonce"])
                self._greeted()
