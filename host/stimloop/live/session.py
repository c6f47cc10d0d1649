"""Run the firmware's loop on this computer, with the stimulator on one of its serial ports."""

from __future__ import annotations

import json
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stimboard import loop
from stimcore import engine as states
from stimloop.explain import code_of, culprit_of, explain
from stimloop.files.log import read_log
from stimloop.live.connection import stimulator_line
from stimloop.live.log_file import LogFile
from stimloop.live.serial_line import SerialLine

if TYPE_CHECKING:
    from stimboard.ports import Port
    from stimcore.engine import Engine
    from stimcore.records import Sample
    from stimcore.settings.fields import Profile

Say = Callable[[str], None]

_STATES = {
    states.IDLE: "Stopped",
    states.RUNNING: "Running",
    states.HELD: "Held",
    states.TRIPPED: "Tripped",
}
_NARRATE_EVERY_S = 0.1
_THREAD_TURN_S = 0.0005  # by default another thread may keep the loop waiting for 5 ms


class Finished(BaseException):
    """Ends the loop without counting as a crash."""


def conduct(
    profile: Profile,
    stimulator_port: str,
    out: Path,
    say: Say,
    make_port: Callable[[dict[str, bytes], SerialLine, LogFile], Port],
    make_senses: loop.MakeSenses,
    make_controls: loop.MakeControls,
) -> dict[str, Any] | None:
    """Run until interrupted. Return the summary, or None if nothing was ever started.

    The log goes straight to `out`, so that it outlives a crash or a power cut.
    """
    files = {loop.PROFILE_FILE: json.dumps(profile).encode()}
    watch = _Watch(profile, say, make_controls)
    with stimulator_line(profile, stimulator_port) as line, LogFile(out / "run.slog") as log:
        watch.line = line
        try:
            with suppress(Finished, KeyboardInterrupt), watch.narrating():
                loop.run(make_port(files, line, log), make_senses, watch.attach)
        finally:
            if not watch.has_run:
                log.discard()
    summary = _report(log.path) if watch.has_run else None
    if line.broken:
        raise line.broken
    return summary


def _report(log_path: Path) -> dict[str, Any]:
    # Imported only now: it takes a small board many seconds.
    from stimloop.output import output_folder
    from stimloop.report.run import write_results
    from stimloop.run import run_from_log

    origin = "Recorded by the computer that ran the loop. Pulses are estimated from its doses."
    with output_folder(log_path.parent) as folder:
        return write_results(folder, run_from_log(read_log(log_path), origin))


class _Watch:
    """Wraps the loop's controls, to tell the operator the state and to end on a pulled cable."""

    line: SerialLine

    def __init__(self, profile: Profile, say: Say, make_controls: loop.MakeControls) -> None:
        self.has_run = False
        self._profile = profile
        self._say = say
        self._make_controls = make_controls
        self._engine: Engine | None = None
        self._said = ""

    def attach(self, port: Port, profile: Profile, engine: Engine) -> loop.Controls:
        self._controls = self._make_controls(port, profile, engine)
        self._engine = engine
        return self

    def read(self, sample: Sample) -> None:
        assert self._engine is not None
        self.has_run = self.has_run or self._engine.state != states.IDLE
        if self.line.broken and not self._engine.armed:  # armed, it first trips, and logs why
            raise Finished
        self._controls.read(sample)

    @contextmanager
    def narrating(self) -> Iterator[None]:
        """A terminal can block, so it is written to from a thread of its own."""
        done = threading.Event()

        def narrate() -> None:
            while not done.wait(_NARRATE_EVERY_S):
                self._tell_change()

        earlier_s = sys.getswitchinterval()
        sys.setswitchinterval(_THREAD_TURN_S)
        threading.Thread(target=narrate, daemon=True).start()
        try:
            yield
        finally:
            done.set()
            sys.setswitchinterval(earlier_s)

    def _tell_change(self) -> None:
        if (engine := self._engine) is None:
            return
        state, reason, culprit = engine.state, engine.reason, engine.culprit
        words = [f"{_STATES[state]}, at {engine.gate.intensity_percent} %."]
        if reason:
            who = culprit_of(reason, culprit, self._profile)
            cause, remedy = explain(code_of(reason))
            words += [f"{cause.removesuffix('.')} ({who})." if who else cause, remedy]
        if state == states.TRIPPED:
            words.append("Then stop, and start again.")
        if (line := " ".join(words)) != self._said:
            self._said = line
            self._say(line)
