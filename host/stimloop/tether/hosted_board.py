"""A board made of this computer: the firmware's loop and link in a thread, behind a Transport.

The stimulator is on a serial port and the sensors are on a real board. A Device commands this as
it does any board, so supervision, test bursts and the log are the firmware's own.
"""

from __future__ import annotations

import json
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress

from stimboard import loop
from stimboard.link import Link
from stimcore import reasons
from stimcore.engine import TICK_MS, Engine
from stimcore.records import Sample
from stimloop.device.device import Device
from stimloop.device.stored import is_same, is_worn_alike
from stimloop.device.transport import lost
from stimloop.model.errors import StimloopError
from stimloop.model.profile import Profile
from stimloop.tether.connection import stimulator_line
from stimloop.tether.hosted_port import BorrowedSenses, HostedPort, MemoryFlash, Pipe, stored_files
from stimloop.tether.remote_senses import Feed
from stimloop.tether.session import THREAD_TURN_S, Finished


class HostedBoard:
    """`open` boots it and `close` switches it off. Its profile and its log stay in between."""

    address = "the tethered loop"
    chunk_bytes = 0

    def __init__(
        self,
        profile: Profile,
        sensing: Device,
        stimulator_port: str,
        check_sensing: Callable[[Device, Profile], None],
    ) -> None:
        self._check_sensing = check_sensing
        self._sensing = sensing
        self._stimulator_port = stimulator_port
        self._files = stored_files(
            profile, self._is_checked() and is_worn_alike(profile, sensing.profile)
        )
        self._flash = MemoryFlash()
        self._pipe = Pipe()
        self._off = threading.Event()
        self._trouble: StimloopError | None = None
        self._running = ExitStack()

    def open(self, patience_s: float) -> None:
        profile = json.loads(self._files[loop.PROFILE_FILE])
        with ExitStack() as stack:
            line = stack.enter_context(stimulator_line(profile, self._stimulator_port))
            self._pipe = Pipe()
            port = HostedPort(self._files, line, self._flash, self._pipe, self._sensing)
            self._prepare_sensing(profile, port.is_checked)
            feed = Feed(self._sensing.profile, profile)
            self._line, self._trouble = line, None
            self._off.clear()
            stack.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(THREAD_TURN_S)
            for target, arguments in ((self._listen, [feed]), (self._run, [port, feed])):
                thread = threading.Thread(target=target, args=arguments, daemon=True)
                thread.start()
                stack.callback(thread.join)
            stack.callback(self._off.set)
            self._running = stack.pop_all()

    def close(self) -> None:
        self._running.close()

    def send(self, line: bytes) -> None:
        self._pipe.write(line)

    def beat(self) -> None:
        self._pipe.beaten = True

    def receive(self, timeout_s: float) -> bytes:
        data = self._pipe.read(timeout_s)
        if not data and self._off.is_set():
            raise lost(self.address, str(self._trouble or "it has ended").rstrip("."))
        return data

    def now_s(self) -> float:
        return time.monotonic()

    def read(self, sample: Sample) -> None:
        """Stand in for the buttons. A run first trips by itself, so that its log says why."""
        self._trouble = self._trouble or self._line.broken
        if self._off.is_set() or (self._trouble and not self._engine.armed):
            raise Finished

    def _is_checked(self) -> bool:
        return self._sensing.status().reading.refusal in (reasons.NONE, reasons.SENSORS_ONLY)

    def _prepare_sensing(self, profile: Profile, checked: bool) -> None:
        """The sensor board keeps the profile and its checks, as for `stimloop tether`."""
        sensing = self._sensing
        if self._trouble:
            sensing.reconnect()
        theirs = {**profile, "board": {**profile["board"], "sensors_only": True}}
        if not is_same(theirs, sensing.profile) or checked != self._is_checked():
            sensing.configure(theirs, checked=checked)
        self._check_sensing(sensing, profile)

    def _listen(self, feed: Feed) -> None:
        try:
            for status in self._sensing.watch(interval_ms=TICK_MS):
                if self._off.is_set():
                    return
                feed.put(status.reading, time.perf_counter())
        except StimloopError as error:
            self._trouble = error

    def _run(self, port: HostedPort, feed: Feed) -> None:
        def controls(_port: object, _profile: Profile, engine: Engine) -> loop.Controls:
            self._engine = engine
            return self

        try:
            with suppress(Finished):
                loop.run(port, lambda *_: BorrowedSenses(feed, self._sensing), controls, Link(port))
        finally:
            self._off.set()
