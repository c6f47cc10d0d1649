"""Joins a board's UART to a stimulator's USB port.

The bridge decides nothing and repeats nothing, so when it stops, the pulses stop. Its one duty
beyond copying is never to deliver a command late. Bytes carry no time of arrival, but they cannot
be older than the last look at the port, so a command passes only if that look was recent.
"""

import select
import sys
import time
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

from stimloop.device.serial_line import STALE_S, SerialLine
from stimloop.model.errors import InputError
from stimloop.tether.frames import FrameCutter
from stimloop.tether.wiring import Wiring, silent, wiring_of, wrong_device

LOOK_EVERY_S = 0.004
COMPLAIN_AFTER_S = 2.0
_READ_SIZE = 4096


class Bridge:
    def __init__(
        self, board: SerialLine, stimulator: SerialLine, wiring: Wiring, say: Callable[[str], None]
    ) -> None:
        self._board = board
        self._stimulator = stimulator
        self._wiring = wiring
        self._say = say
        self._commands = FrameCutter(wiring.receiver())
        self._replies = FrameCutter(wiring.receiver())
        self._looked_s = float("-inf")  # what is there at the first look may be of any age
        self._unanswered_s: float | None = None
        self._heard_noise = False
        self._said = ""

    def run(self) -> None:
        """Forward until a cable is pulled or the process is interrupted, then send a stop."""
        try:
            while not (broken := self._board.broken or self._stimulator.broken):
                readable = select.select([self._board, self._stimulator], [], [], LOOK_EVERY_S)[0]
                self._forward_commands()
                if self._stimulator in readable:
                    self._forward_replies()
                self._watch_stimulator()
            raise broken
        finally:
            self._stimulator.write(self._wiring.stop_frame)

    def _forward_commands(self) -> None:
        since_s, now_s = self._looked_s, time.monotonic()
        data = self._board.read(_READ_SIZE)
        if len(data) < _READ_SIZE // 2:  # or else the system may be holding more back
            self._looked_s = now_s
        self._stimulator.discard_stale()
        dropped = 0
        for frame in self._commands.cut(data, since_s):
            stale = time.monotonic() - frame.since_s > STALE_S
            if stale and frame.command != self._wiring.stop_command:
                dropped += 1
                continue
            self._stimulator.write(frame.wire)
            self._unanswered_s = self._unanswered_s or now_s
        if dropped:
            self._say(f"Dropped {dropped} stale command{'s' * (dropped > 1)}.")

    def _forward_replies(self) -> None:
        """Even a late reply passes: it may report a fault."""
        self._heard_noise = True
        for frame in self._replies.cut(self._stimulator.read(_READ_SIZE)):
            self._board.write(frame.wire)
            self._unanswered_s = None
            self._heard_noise = False
            self._report(f"{self._stimulator.name}: a stimulator answers.")

    def _watch_stimulator(self) -> None:
        if self._unanswered_s and time.monotonic() - self._unanswered_s > COMPLAIN_AFTER_S:
            trouble = wrong_device if self._heard_noise else silent
            self._report(str(trouble(self._stimulator.name, self._wiring)))

    def _report(self, state: str) -> None:
        if state != self._said:
            self._said = state
            self._say(state)


def bridge(model: str, board_port: str, stimulator_port: str, say: Callable[[str], None]) -> None:
    """Forward frames between the two ports for as long as both exist."""
    if sys.platform == "win32":
        remedy = "Run it on a Raspberry Pi. Here, `stimloop tether` can drive the stimulator"
        raise InputError("bridge", "Windows cannot wait on serial ports", remedy)
    wiring = wiring_of(model)
    with (
        SerialLine(board_port, wiring.line) as board,
        SerialLine(stimulator_port, wiring.line, flow_control=wiring.flow_control) as stimulator,
    ):
        say(f"Joining the board on {board_port} to the {wiring.label} on {stimulator_port}.")
        Bridge(board, stimulator, wiring, say).run()


def systemd_unit(model: str, board_port: str, stimulator_port: str) -> str:
    """Return a unit that runs this very installation's bridge from boot."""
    wiring_of(model)
    board, stimulator = (str(Path(port).absolute()) for port in (board_port, stimulator_port))
    words = [sys.executable, "-m", "stimloop", "bridge", "--model", model]
    command = " ".join(map(_quoted, [*words, "--board", board, "--port", stimulator]))
    template = files("stimloop.tether").joinpath("stimloop-bridge.service").read_text("utf-8")
    return template.replace("@COMMAND@", command)


def _quoted(word: str) -> str:
    """Quote as systemd does, which is not as a shell does."""
    for special, plain in (("\\", "\\\\"), ('"', '\\"'), ("\n", "\\n"), ("%", "%%"), ("$", "$$")):
        word = word.replace(special, plain)
    return f'"{word}"'
