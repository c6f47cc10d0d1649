"""A terminal's keys in the place of a board's buttons."""

from __future__ import annotations

import os
import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from stimcore import records
from stimcore.engine import LATEST_STEP_MS, Engine
from stimloop.model.profile import Profile
from stimloop.tether.session import Finished

if TYPE_CHECKING:
    from stimboard.ports import Port

HELP = "Keys: g goes, + and - set the intensity, q quits, and any other key stops."

_QUIT = {"q", "\x03", "\x04", ""}  # also Ctrl-C, Ctrl-D and the end of the input
_GO = "g"  # not s, which one might press for "stop"
_RAISE = {"+", "="}
_REPEAT_MS = 150  # a key that is held down repeats faster than this
_BACKLOG_MS = 300  # for keys to be read that were typed before the start or during a pause


class Keys:
    """Keys that lessen the current always count. The others count only if they are deliberate."""

    def __init__(self, typed: deque[str], port: Port, profile: Profile, engine: Engine) -> None:
        self._typed = typed
        self._engine = engine
        self._step_percent: int = profile["board"]["intensity_step_percent"]
        self._wary_ms = _BACKLOG_MS

    def read(self, sample: records.Sample) -> None:
        paused = sample.elapsed_ms > LATEST_STEP_MS
        self._wary_ms = _BACKLOG_MS if paused else max(self._wary_ms - sample.elapsed_ms, 0)
        keys = {self._typed.popleft().lower() for _ in range(len(self._typed))}
        if not keys:
            return
        deliberate, self._wary_ms = not self._wary_ms, max(self._wary_ms, _REPEAT_MS)
        if keys & _QUIT:
            raise Finished
        if keys - {_GO, "-", *_RAISE}:
            sample.command = records.STOP
        elif "-" in keys:
            self._change_intensity(sample, -self._step_percent)
        elif deliberate and _GO in keys:
            sample.command = records.START
        elif deliberate:
            self._change_intensity(sample, self._step_percent)

    def _change_intensity(self, sample: records.Sample, change_percent: int) -> None:
        sample.command = records.SET_INTENSITY
        sample.argument = min(max(self._engine.gate.intensity_percent + change_percent, 0), 100)


@contextmanager
def typed_keys() -> Iterator[deque[str]]:
    """Yield a queue that gets each key as it is pressed, and "" at the end of the input."""
    typed: deque[str] = deque()

    def listen() -> None:
        try:
            while key := _read_key():
                typed.append(key)
        finally:
            typed.append("")

    with _unbuffered_terminal():
        threading.Thread(target=listen, daemon=True).start()
        yield typed


def _read_key() -> str:
    if sys.platform == "win32" and os.isatty(0):
        import msvcrt

        return msvcrt.getwch()
    try:
        return os.read(0, 1).decode("latin-1")
    except OSError:
        return ""


@contextmanager
def _unbuffered_terminal() -> Iterator[None]:
    if sys.platform == "win32" or not os.isatty(0):
        yield
        return
    import termios
    import tty

    earlier = termios.tcgetattr(0)
    tty.setcbreak(0)
    try:
        yield
    finally:
        termios.tcsetattr(0, termios.TCSAFLUSH, earlier)
