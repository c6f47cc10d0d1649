"""The board on a live bench, through its virtual radio or its virtual USB socket."""

from stimcore.wire import link as wire
from stimloop.bench.live import LiveBench
from stimloop.bench.radio import LEAST_MTU
from stimloop.device.transport import lost

_LOOK_S = 0.1


class VirtualUsb:
    address = "the bench"

    def __init__(self, live: LiveBench) -> None:
        self.chunk_bytes = 0
        self._live = live
        self._unread = bytearray()
        self._open = False

    def open(self, patience_s: float) -> None:
        with self._live.paused() as bench:
            bench.board.console.listener = self._unread.extend
            self._open = True

    def close(self) -> None:
        with self._live.paused() as bench:
            bench.board.console.listener = None
            self._open = False

    def send(self, line: bytes) -> None:
        with self._live.paused() as bench:
            bench.board.console.type(line)

    def beat(self) -> None:
        self.send(b"\n")

    def receive(self, timeout_s: float) -> bytes:
        if not self._unread:
            if not self._open:
                raise lost(self.address)
            self._live.wait(timeout_s)
        with self._live.paused():
            data = bytes(self._unread)
            self._unread.clear()
        return data

    def now_s(self) -> float:
        return self._live.now_s()


class VirtualBle(VirtualUsb):
    def __init__(self, live: LiveBench, mtu: int = 247) -> None:
        super().__init__(live)
        self._mtu = mtu

    def open(self, patience_s: float) -> None:
        self.chunk_bytes = LEAST_MTU - 3
        for _ in range(round(patience_s / _LOOK_S)):
            with self._live.paused() as bench:
                self._unread.clear()
                self._open = bench.board.radio.connect(self._unread.extend, self._lose)
                if self._open:
                    bench.board.radio.agree_mtu(self._mtu)
                    return
            self._live.wait(_LOOK_S)
        raise lost(self.address, "the board does not advertise")

    def close(self) -> None:
        with self._live.paused() as bench:
            if self._open:
                bench.board.radio.disconnect()

    def send(self, line: bytes) -> None:
        self._write(wire.REQUEST_UUID, line)

    def beat(self) -> None:
        self._write(wire.BEAT_UUID, b"\n")

    def _write(self, characteristic: str, data: bytes) -> None:
        with self._live.paused() as bench:
            if not self._open:
                raise lost(self.address)
            for at in range(0, len(data), self.chunk_bytes):
                bench.board.radio.write(characteristic, data[at : at + self.chunk_bytes])

    def _lose(self) -> None:
        self._open = False
