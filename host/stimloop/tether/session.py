"""Run the firmware's loop on this computer, with the stimulator on one of its serial ports."""

from __future__ import annotations

import json
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from stimboard import loop
from stimcore.engine import IDLE, TRIPPED, Engine
from stimcore.records import Sample
from stimloop.device.serial_line import SerialLine
from stimloop.device.status import STATES, reason_in_words
from stimloop.model.errors import StimloopError
from stimloop.model.profile import Profile
from stimloop.tether.connection import stimulator_line
from stimloop.tether.log_file import LogFile

if TYPE_CHECKING:
    from stimboard.ports import Port

Say = Callable[[str], None]
Report = Callable[[Path], dict[str, Any] | None]  # from a log to its summary

_NARRATE_EVERY_S = 0.1
THREAD_TURN_S = 0.0005  # by default another thread may keep the loop waiting for 5 ms


class Finished(BaseException):
    """Ends the loop without counting as a crash."""


class Session:
    """The log goes straight to `out`, to outlive a crash. The report follows on leaving."""

    def __init__(
        self, profile: Profile, stimulator_port: str, out: Path, say: Say, report: Report
    ) -> None:
        self.summary: dict[str, Any] | None = None  # stays so if nothing was ever started
        self._profile = profile
        self._stimulator_port = stimulator_port
        self._out = out
        self._say = say
        self._report = report
        self._engine: Engine | None = None
        self._has_run = False
        self._trouble: StimloopError | None = None

    def __enter__(self) -> Self:
        self._log = LogFile(self._out / "run.slog")
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if not self._has_run:
            self._log.discard()
        else:
            self._log.close()
            self.summary = self._report(self._log.path)
        if self._trouble and not failure:
            raise self._trouble

    def run(
        self,
        make_port: Callable[[dict[str, bytes], SerialLine, LogFile], Port],
        make_senses: loop.MakeSenses,
        make_controls: loop.MakeControls,
    ) -> None:
        """Return on Ctrl-C, on `Finished`, or once a connection is lost for good."""

        def watched_controls(port: Port, profile: Profile, engine: Engine) -> loop.Controls:
            self._controls, self._engine = make_controls(port, profile, engine), engine
            return self

        files = {loop.PROFILE_FILE: json.dumps(self._profile).encode()}
        with ExitStack() as stack:
            self._line = stack.enter_context(stimulator_line(self._profile, self._stimulator_port))
            stack.enter_context(self._narrating())
            with suppress(Finished, KeyboardInterrupt):
                loop.run(make_port(files, self._line, self._log), make_senses, watched_controls)

    def end_when_disarmed(self, trouble: StimloopError) -> None:
        """A run first trips by itself, so that its log says why."""
        self._trouble = trouble

    def read(self, sample: Sample) -> None:
        assert self._engine is not None
        self._has_run = self._has_run or self._engine.state != IDLE
        self._trouble = self._trouble or self._line.broken
        if self._trouble and not self._engine.armed:
            raise Finished
        self._controls.read(sample)

    @contextmanager
    def _narrating(self) -> Iterator[None]:
        """A terminal can block, so it is written to from a thread of its own."""
        done = threading.Event()

        def narrate() -> None:
            said = ""
            while not done.wait(_NARRATE_EVERY_S):
                if self._engine and (state := _in_words(self._engine, self._profile)) != said:
                    self._say(said := state)

        earlier_s = sys.getswitchinterval()
        sys.setswitchinterval(THREAD_TURN_S)
        threading.Thread(target=narrate, daemon=True).start()
        try:
            yield
        finally:
            done.set()
            sys.setswitchinterval(earlier_s)


def _in_words(engine: Engine, profile: Profile) -> str:
    words = [
        f"{STATES[engine.state].capitalize()}, at {engine.gate.intensity_percent} %.",
        reason_in_words(engine.reason, engine.culprit, profile),
        "Then stop, and start again." if engine.state == TRIPPED else "",
    ]
    return " ".join(filter(None, words))
