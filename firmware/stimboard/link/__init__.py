"""Serve hosts in the time that a tick leaves. A host's command reaches the engine in a sample, as
a button's does, so it is logged and the gate has the last word.
"""

import json

from stimboard.link import storage
from stimboard.link.garbage import Garbage
from stimboard.link.session import Session
from stimboard.link.telemetry import Telemetry
from stimcore import const, load, reasons, records
from stimcore.engine import IDLE, TRIPPED
from stimcore.wire import link as wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimboard.link.session import Request
    from stimboard.loop import Loop
    from stimboard.ports import Line, LinkedPort

SILENCE_MS = const(700)  # from a supervising host; leaves time for the last pulse within 1 s
FRESH_MS = const(2000)  # an older command is refused

_MOST_ARGUMENT = const(1 << 28)  # the log doubles it


class Link:
    def __init__(self, port: "LinkedPort") -> None:
        self.port = port
        self.lines = port.lines()  # early, while the radio can still get its memory

    def attach(self, loop: "Loop") -> None:
        self._loop = loop
        self.key = storage.key(self.port)
        self.signer = wire.Signer(self.key)
        self.refusal = storage.refusal(self.port)  # why this board may not be armed
        if loop.profile["board"]["sensors_only"]:
            self.refusal = self.refusal or reasons.SENSORS_ONLY
        self.now_ms = 0  # the log's time
        self.garbage = Garbage(self.port, loop.engine, loop.stimulator, loop.controls)
        self.supervisor: "Session | None" = None
        self._sessions = [Session(self, line, loop.engine, loop.stimulator) for line in self.lines]
        self._order: "tuple[Session, Request] | None" = None
        self._stopping = False
        self._fresh_ms = FRESH_MS  # a start that was made before the last stop is stale too
        self._silent_ms = 0

    def read(self, sample: records.Sample) -> None:
        """Add a host's command to the sample, and judge any command."""
        if not (sample.command or self._stopping or self._order or self.supervisor):
            return
        if self._stopping:
            self._stopping = False
            sample.command = records.STOP
        if sample.command == records.STOP:
            self._fresh_ms = -sample.elapsed_ms
            self.supervisor = None
        elif sample.command == records.START:
            self.supervisor = None
        elif self._order is not None and not sample.command:
            session, request = self._order
            self._order = None
            session.reply(self._obey(session, request, sample))
        if sample.fault and sample.fault != reasons.LOW_BATTERY:
            return
        if self.refusal and self._refuses(sample.command):
            sample.fault = self.refusal
        elif self.supervisor is not None and self._silent_ms > SILENCE_MS:
            sample.fault = reasons.HOST_LOST

    def serve(self, elapsed_ms: int) -> None:
        """Call this after each step."""
        self.now_ms = (self.now_ms + elapsed_ms) & wire.TIME_MASK
        if self._fresh_ms < FRESH_MS:
            self._fresh_ms += elapsed_ms
        for session in self._sessions:
            session.wait_ms -= elapsed_ms
            if session.wait_ms <= 0 or session.line.unread:
                session.wait_ms = session.attend()
        if self.supervisor is not None:
            self._supervise(self.supervisor, elapsed_ms)
        self.garbage.collect_if_due()

    def stop(self) -> None:
        self._stopping = True

    def handle(self, session: Session, request: "Request") -> None:
        """Take a request whose signature and counter are good. Each gets one reply."""
        kind, target, argument = request[2:5]
        recorder = self._loop.recorder
        if not -_MOST_ARGUMENT < min(target, argument) <= max(target, argument) < _MOST_ARGUMENT:
            session.reply(wire.INVALID)
        elif kind < wire.WATCH:
            if self._order:
                self._order[0].reply(wire.STALE)
            self._order = session, request
        elif kind == wire.WATCH:
            session.reply(
                wire.DONE, json.dumps(self._watch(session.telemetry, argument, target == 1))
            )
        elif kind == wire.FETCH:
            session.telemetry.fetch(target, argument)
            session.reply(wire.DONE)
        elif kind == wire.RECORD:
            recorder.linger_ms = argument
            recorder.flush()
            session.reply(wire.DONE, str(recorder.next_page))
        elif kind == wire.PROFILE:
            session.reply(wire.DONE, json.dumps(self._piece_of_profile(target)))
        elif self._loop.engine.armed or self._order:
            session.reply(wire.ARMED)
        else:
            loop = self._loop
            chores = load("stimboard.link.chores").Chores(
                self, session, loop.profile, loop.senses, loop.stimulator, recorder
            )
            chores.perform(request)

    def telemetry_for(self, line: "Line") -> Telemetry:
        loop = self._loop
        return Telemetry(self, line, loop.sample, loop.engine, loop.recorder)

    def _watch(self, telemetry: Telemetry, interval_ms: int, follow: bool) -> object:
        """Return what the host needs to understand the frames."""
        loop = self._loop
        return {
            "inputs": loop.input_names,
            "gauges": telemetry.watch(interval_ms, follow),
            "channels": [channel["number"] for channel in loop.profile["channel"]],
            "pages": loop.recorder.page_count,
            "boot_page": loop.recorder.boot_page,
            "reset_cause": self.port.reset_cause(),
        }

    def _obey(self, session: Session, request: "Request", sample: records.Sample) -> int:
        seen_ms, command, target, argument = request[1:5]
        engine = self._loop.engine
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

    def _supervise(self, session: Session, elapsed_ms: int) -> None:
        line = session.line
        self._silent_ms = 0 if line.beaten and session.in_control else self._silent_ms + elapsed_ms
        line.beaten = False
        if not self._loop.engine.armed:
            self.supervisor = None

    def _piece_of_profile(self, number: int) -> object:
        """The whole would cost a tick too much time and memory."""
        profile = self._loop.profile
        channels, keys = profile["channel"], sorted(profile)
        keys.remove("channel")
        if 0 <= number < len(channels):
            return "channel", channels[number]
        number -= len(channels)
        return (keys[number], profile[keys[number]]) if 0 <= number < len(keys) else None
