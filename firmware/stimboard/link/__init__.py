"""Serve hosts in the time that a tick leaves. A host's command reaches the engine in a sample, as
a button's does, so it is logged and the gate has the last word.

Readings, log pages and heartbeats allocate nothing. A request does, and its litter is collected
between pulses.
"""

import json

from stimboard.link import storage
from stimboard.link.session import Session
from stimcore import load, reasons, records
from stimcore.engine import IDLE, TRIPPED
from stimcore.wire import link as wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimboard.link.session import Request
    from stimboard.loop import Loop
    from stimboard.ports import LinkedPort

SILENCE_MS = 700  # from a supervising host; leaves time for the last pulse within 1 s
FRESH_MS = 2000  # an older command is refused

_YIELDING_MS = 75
_MOST_ARGUMENT = 1 << 28  # the log doubles it
_MOST_LITTER = 64  # in units of about 100 bytes
_COLLECTING_US = 5000


class Link:
    def __init__(self, port: "LinkedPort") -> None:
        self.port = port
        self._stirred = False
        self.lines = port.lines(self._stir)  # early, while the radio can still get its memory

    def attach(self, loop: "Loop") -> None:
        self.loop = loop
        self.key = storage.key(self.port)
        self.signer = wire.Signer(self.key)
        self.refusal = storage.refusal(self.port)  # why this board may not be armed
        if loop.profile["board"]["sensors_only"]:
            self.refusal = self.refusal or reasons.SENSORS_ONLY
        self.now_ms = 0  # the log's time
        self.urgent = False  # `read` has something for the next sample
        self.litter = 0
        self.supervisor: "Session | None" = None
        self._sessions = [Session(self, line) for line in self.lines]
        self._order: "tuple[Session, Request] | None" = None
        self._stopping = False
        self._fresh_ms = FRESH_MS
        self._silent_ms = 0
        self._waited_ms = self._doze_ms = self._yielded_ms = 0

    def read(self, sample: records.Sample) -> None:
        """Add a host's command, and judge any command. Call it if there is one, or if `urgent`."""
        if self._stopping:
            self._stopping = False
            sample.command = records.STOP
        if sample.command == records.STOP:
            self._fresh_ms = -self._waited_ms - sample.elapsed_ms
            self.supervisor = None
        elif sample.command == records.START:
            self.supervisor = None
        elif self._order and not sample.command:
            session, request = self._order
            self._order = None
            session.reply(self._obey(session, request, sample))
            session.wait_ms = self._doze_ms = 0
        if self.refusal and not sample.fault and self._refuses(sample.command):
            sample.fault = self.refusal
        if self.supervisor and self._silent_ms > SILENCE_MS and not sample.fault:
            sample.fault = reasons.HOST_LOST
        self.urgent = self._order is not None

    def serve(self, elapsed_ms: int, busy: bool) -> None:
        """Call this after each step. During a run, it waits a little for one that is not `busy`."""
        self._waited_ms = waited_ms = self._waited_ms + elapsed_ms
        if self._stirred:
            self._stirred = False
            self._wake(waited_ms, False)
        elif waited_ms >= self._doze_ms:
            armed = self.loop.engine.armed
            if not busy:
                self._yielded_ms = 0
            elif armed and self._yielded_ms < _YIELDING_MS:
                self._yielded_ms += elapsed_ms  # at 50 Hz no tick is free, so this must run out
                return
            self._wake(waited_ms, armed)

    def stop(self) -> None:
        self._stopping = self.urgent = True

    def handle(self, session: Session, request: "Request") -> None:
        """Take a request whose signature and counter are good. Each gets one reply."""
        kind, target, argument = request[2:5]
        recorder = self.loop.recorder
        if not -_MOST_ARGUMENT < min(target, argument) <= max(target, argument) < _MOST_ARGUMENT:
            session.reply(wire.INVALID)
        elif kind < wire.WATCH:
            if self._order:
                self._order[0].reply(wire.STALE)
            self._order = session, request
            self.urgent = True
        elif kind == wire.WATCH:
            session.reply(wire.DONE, json.dumps(session.telemetry.watch(argument, target == 1)))
        elif kind == wire.FETCH:
            session.telemetry.fetch(target, argument)
            session.reply(wire.DONE)
        elif kind == wire.RECORD:
            recorder.linger_ms = argument
            recorder.flush()
            session.reply(wire.DONE, str(recorder.next_page))
        elif kind == wire.PROFILE:
            session.reply(wire.DONE, json.dumps(self._piece_of_profile(target)))
        elif self.loop.engine.armed or self._order:
            session.reply(wire.ARMED)
        else:
            load("stimboard.link.chores").perform(self, session, request)

    def _wake(self, waited_ms: int, hurried: bool) -> None:
        """Attend to the line that is most overdue, and unless `hurried`, to the other."""
        if hurried and self.loop.recorder.paged:
            return
        self._waited_ms = 0
        self.now_ms = (self.now_ms + waited_ms) & wire.TIME_MASK
        if self._fresh_ms < FRESH_MS:
            self._fresh_ms += waited_ms
        first, second = self._sessions
        first.wait_ms -= waited_ms
        second.wait_ms -= waited_ms
        if second.wait_ms < first.wait_ms:
            first, second = second, first
        first.wait_ms = first.attend(hurried)
        if not hurried and (second.wait_ms <= 0 or second.line.unread):
            second.wait_ms = second.attend(False)
        self._doze_ms = max(min(first.wait_ms, second.wait_ms), 0)
        if self.supervisor is not None:
            self._supervise(self.supervisor, waited_ms)
        if self.litter > _MOST_LITTER:
            self.litter = 0
            self.loop.stimulator.make_way(_COLLECTING_US)
            self.port.collect_garbage()

    def _stir(self) -> None:
        self._stirred = True

    def _obey(self, session: Session, request: "Request", sample: records.Sample) -> int:
        seen_ms, command, target, argument = request[1:5]
        engine = self.loop.engine
        arms = command == records.START or command == records.TEST_BURST
        if (self.now_ms - seen_ms) & wire.TIME_MASK > (self._fresh_ms if arms else FRESH_MS):
            return wire.STALE
        if not records.START <= command <= records.MARK or command == records.STOP:
            return wire.INVALID
        if engine.state == TRIPPED and (arms or command == records.SET_INTENSITY):
            return wire.TRIPPED
        if arms:
            if engine.state != IDLE:
                return wire.ARMED
            supervised = command == records.TEST_BURST or target == wire.SUPERVISED
            self.supervisor = session if supervised else None
            session.in_control = True
            self._silent_ms = 0
        sample.command, sample.target, sample.argument = command, target, argument
        return wire.DONE

    def _refuses(self, command: int) -> bool:
        """Test bursts are how the first-use checks get done."""
        if command == records.TEST_BURST:
            return self.refusal != reasons.NOT_CHECKED
        return command == records.START

    def _supervise(self, session: Session, waited_ms: int) -> None:
        line = session.line
        self._silent_ms = 0 if line.beaten and session.in_control else self._silent_ms + waited_ms
        line.beaten = False
        if not self.loop.engine.armed:
            self.supervisor = None
        elif self._silent_ms > SILENCE_MS:
            self.urgent = True

    def _piece_of_profile(self, number: int) -> object:
        """The whole would cost a tick too much time and memory."""
        profile = self.loop.profile
        channels, keys = profile["channel"], sorted(profile)
        keys.remove("channel")
        if 0 <= number < len(channels):
            return "channel", channels[number]
        number -= len(channels)
        return (keys[number], profile[keys[number]]) if 0 <= number < len(keys) else None
