"""One conversation with a board: greeting, signed requests, and the frames that come back.

It has no thread. Whoever waits reads for everyone, so any number of threads may use it, and a
stop never waits behind a request.
"""

import json
import struct
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from stimcore import RELEASE
from stimcore.engine import TRIPPED
from stimcore.wire import link as wire
from stimloop.device import protocol
from stimloop.device.protocol import Frame, Request
from stimloop.device.transport import STOP_BY_HAND, LinkLostError, RefusedError, Transport, lost
from stimloop.model.errors import InputError

SILENCE_S = 3.0  # then the board has gone
BOOT_S = 10.0

_RESEND_S = 0.3
_READ_S = 0.01
_INATTENTIVE_S = 0.3  # after this long without reading, what is read first may be old
_MOST_UNSIGNED = 4

_REFUSALS = {
    wire.STALE: "the command came late, or after a stop. Give it again",
    wire.ARMED: "this cannot be done during a run. Stop the run first",
    wire.TRIPPED: "the board has tripped. See why with `stimloop status`; stop acknowledges it",
    wire.INVALID: "the board refused",
}


class Connection:
    def __init__(self, transport: Transport) -> None:
        self.transport = transport
        self.listeners: list[Callable[[Frame], None]] = []  # called by whichever thread reads
        self.greeting: dict[str, Any] = {}
        self.key = b""
        self.stops_asked = 0
        self.seen_ms = 0  # the newest time of the board's
        self._reader = protocol.FrameReader()
        self._reading = threading.Lock()
        self._asking = threading.Lock()
        self._counter = self._unsigned = self._stops = 0
        self._reply: tuple[int, bytes] | None = None
        self._heard_s = self._read_s = 0.0

    def open(self, patience_s: float = BOOT_S) -> None:
        """Connect, and check that the board speaks this protocol."""
        transport = self.transport
        transport.open(patience_s)
        self.greeting, self._counter = {}, 0
        if not self._repeat(protocol.HELLO, lambda: bool(self.greeting), patience_s, patience_s):
            raise _no_firmware(transport.address, self._reader.last_error)
        if self.greeting["protocol"] != wire.PROTOCOL:
            cause = f"its release, {self.greeting['release']}, cannot talk to this one, {RELEASE}"
            raise InputError(transport.address, cause, "Flash it again, or install that release")
        transport.chunk_bytes = self.greeting["chunk_bytes"]

    def close(self) -> None:
        with suppress(LinkLostError):
            self.transport.send(protocol.HELLO)  # which ends the session and its stream
        self.transport.close()

    def stop(self) -> None:
        """Return once the board has confirmed. This needs neither a greeting nor a key."""
        self.stops_asked += 1
        before = self._stops
        try:
            if self._repeat(protocol.STOP, lambda: self._stops > before, SILENCE_S, SILENCE_S):
                return
        except LinkLostError as error:
            raise LinkLostError(f"{STOP_BY_HAND} {error}") from error
        raise LinkLostError(f"{STOP_BY_HAND} {self.transport.address}: the stop was not confirmed.")

    def ask(
        self,
        kind: int,
        target: int = 0,
        argument: int = 0,
        data: bytes = b"",
        *,
        patience_s: float = SILENCE_S + 1,
        meanwhile: Callable[[], object] = bool,
        stops_before: int | None = None,
    ) -> Any:
        """Have the board carry out a request, once however often it is sent. Return its answer.

        It is void if `stops_asked` has moved on from `stops_before`.
        """
        address = self.transport.address
        self.catch_up()
        seen_ms = self.seen_ms  # from now, so that a stop that overtakes this request voids it
        if stops_before not in (None, self.stops_asked):
            raise RefusedError(f"{address}: {_REFUSALS[wire.STALE]}.")
        with self._asking:
            self._counter += 1
            self._reply, self._unsigned = None, 0
            request = Request(self._counter, seen_ms, kind, target, argument, data)
            line = request.line(self.key, bytes.fromhex(self.greeting["nonce"]))

            def settled() -> bool:
                meanwhile()
                return self._reply is not None or self._unsigned >= _MOST_UNSIGNED

            self._repeat(line, settled, patience_s, max(SILENCE_S, patience_s / 10))
            reply = self._reply
        if reply is None and self._unsigned:
            raise LinkLostError(
                f"{address}: the board has restarted, or has another key. Connect again; to pair"
                " again, plug it in and run `stimloop status --device PORT`."
            )
        if reply is None:
            raise lost(address, "the board does not answer")
        answer = json.loads(reply[1] or b"null")
        if reply[0] != wire.DONE:
            detail = f": {answer}" if answer else ""
            raise RefusedError(f"{address}: {_REFUSALS.get(reply[0], 'refused')}{detail}.")
        return answer

    def wait_until(self, done: Callable[[], object], timeout_s: float) -> bool:
        """Read frames until `done`. The board must be streaming, and be heard all the while."""
        self.catch_up()
        if self._wait(done, timeout_s, SILENCE_S):
            return True
        if not self.is_alive():
            raise lost(self.transport.address, "the board has gone silent")
        return False

    def is_alive(self) -> bool:
        try:
            self.catch_up()
        except LinkLostError:
            return False
        return self.transport.now_s() - self._heard_s < SILENCE_S

    def catch_up(self) -> None:
        """After a pause in reading, get past what piled up, to a frame that is new."""
        now_s = self.transport.now_s()
        if self._counter and now_s - self._read_s > _INATTENTIVE_S:
            while self._read(0) and self.transport.now_s() - now_s < SILENCE_S:
                pass
            seen_ms = self.seen_ms
            self._wait(lambda: self.seen_ms != seen_ms, _INATTENTIVE_S, SILENCE_S, since_s=now_s)

    def _repeat(
        self, line: bytes, done: Callable[[], object], patience_s: float, silence_s: float
    ) -> bool:
        began_s = self.transport.now_s()
        while (now_s := self.transport.now_s()) - began_s < patience_s:
            if now_s - max(self._heard_s, began_s) >= silence_s:
                break
            self.transport.send(line)
            if self._wait(done, _RESEND_S, silence_s, since_s=began_s):
                return True
        return False

    def _wait(
        self, done: Callable[[], object], timeout_s: float, silence_s: float, since_s: float = 0
    ) -> bool:
        end_s = self.transport.now_s() + timeout_s
        while not done():
            now_s = self.transport.now_s()
            if now_s >= end_s or now_s - max(self._heard_s, since_s) >= silence_s:
                return False
            self._read(_READ_S)
        return True

    def _read(self, timeout_s: float) -> bool:
        if not self._reading.acquire(blocking=False):
            time.sleep(timeout_s / 5)
            return False
        try:
            data = self.transport.receive(timeout_s)
            self._read_s = self.transport.now_s()
            for frame in self._reader.feed(data):
                if _is_well_formed(frame):
                    self._take(frame)
        finally:
            self._reading.release()
        return bool(data)

    def _take(self, frame: Frame) -> None:
        self._heard_s = self._read_s
        if frame.kind == wire.GREETING:
            self.greeting = self.greeting or json.loads(frame.body)
            self.seen_ms = frame.time_ms
        elif is_later(frame.time_ms, self.seen_ms):
            self.seen_ms = frame.time_ms
        if frame.kind == wire.REPLY:
            counter, outcome = struct.unpack_from("<HH", frame.body)
            if outcome == wire.UNSIGNED:
                self._unsigned += 1
            elif outcome == wire.STOPPING:
                self._stops += 1
            elif counter == self._counter & 0xFFFF:
                self._reply = outcome, frame.body[4:]
        for listener in tuple(self.listeners):
            listener(frame)


def _is_well_formed(frame: Frame) -> bool:
    """Damage gets past a frame's sum once in 65,536 times. Such a frame counts as lost."""
    body = frame.body
    try:
        if frame.kind == wire.GREETING:
            return _is_greeting(json.loads(body))
        if frame.kind == wire.REPLY:
            json.loads(body[4:] or b"null")
            return len(body) >= 4
    except (ValueError, LookupError, TypeError, RecursionError):
        return False
    if frame.kind == wire.READING:
        return len(body) >= 2 * wire.STATUS_WORDS and body[0] <= TRIPPED
    return True


def _is_greeting(greeting: Any) -> bool:
    """Another protocol's need only name its release, so that it can be refused by name."""
    if greeting["protocol"] != wire.PROTOCOL:
        return "release" in greeting
    bytes.fromhex(greeting["nonce"])
    bytes.fromhex(greeting.get("key", ""))
    kinds = [type(greeting[key]) for key in ("release", "name", "chunk_bytes")]
    return kinds == [str, str, int] and greeting["chunk_bytes"] > 0


def _no_firmware(address: str, error: str) -> InputError:
    if error.startswith("MemoryError"):
        remedy = "Freeze the firmware into the image, as docs/hardware.md describes"
        return InputError(address, "the firmware ran out of memory", remedy)
    if error:
        return InputError(address, f"the firmware failed ({error})", "Report it, and flash again")
    remedy = "Check the port and the power. If it is new or has crashed, `stimloop flash` it"
    return InputError(address, "no stimloop firmware answers", remedy)


def is_later(time_ms: int, other_ms: int) -> bool:
    return 0 < (time_ms - other_ms) & wire.TIME_MASK <= wire.TIME_MASK // 2
