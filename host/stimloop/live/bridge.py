"""Joins a board's UART to a stimulator's USB port.

The bridge decides nothing and repeats nothing, so when it stops, the pulses stop. Its one duty
beyond copying is never to deliver a command late. Bytes carry no time of arrival, but they cannot
be older than the last look at the port, so a command passes only if that look was recent.
"""

import select
import sys
import time
from collections.abc import Callable, Iterator
from importlib.resources import files
from pathlib import Path

from stimcore.wire.framing import Receiver
from stimloop.live.serial_line import SerialLine
from stimloop.live.wiring import Wiring, silent, wiring_of, wrong_device

LOOK_EVERY_S = 0.004
STALE_S = 0.02
COMPLAIN_AFTER_S = 2.0
_READ_SIZE = 4096
_LONGEST_FRAME = 1200


class FrameCutter:
    """Cuts a stream into its intact frames, just as they were sent."""

    def __init__(self, receiver: Receiver) -> None:
        self._receiver = receiver
        self._since_last = b""
        self._began_s = 0.0

    def cut(self, data: bytes, since_s: float) -> Iterator[tuple[bytes, int, float]]:
        """Yield each frame, its command, and the earliest that its first byte can have come."""
        receiver, at = self._receiver, 0
        while at < len(data):
            if not receiver.inside_frame:
                self._began_s = since_s
            end = receiver.feed(data, at, len(data))
            self._since_last = (self._since_last + data[at:end])[-_LONGEST_FRAME:]
            at = end
            if receiver.size and receiver.intact:
                yield self._since_last[-receiver.frame_size :], receiver.body[1], self._began_s
                self._since_last = b""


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
        self._sent_s = time.monotonic()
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
            self._stimulator.discard_unsent()
            self._stimulator.write(self._wiring.stop_frame)

    def _forward_commands(self) -> None:
        since_s, now_s = self._looked_s, time.monotonic()
        data = self._board.read(_READ_SIZE)
        if len(data) < _READ_SIZE // 2:  # or else the system may be holding more back
            self._looked_s = now_s
        if now_s - self._sent_s > STALE_S:
            self._stimulator.discard_unsent()
        dropped = 0
        for frame, command, began_s in self._commands.cut(data, since_s):
            if time.monotonic() - began_s > STALE_S and command != self._wiring.stop_command:
                dropped += 1
                continue
            self._stimulator.write(frame)
            self._sent_s = now_s
            self._unanswered_s = self._unanswered_s or now_s
        if dropped:
            self._say(f"Dropped {dropped} stale command{'s' * (dropped > 1)}.")

    def _forward_replies(self) -> None:
        """Even a late reply passes: it may report a fault."""
        self._heard_noise = True
        for frame, _, _ in self._replies.cut(self._stimulator.read(_READ_SIZE), 0):
            self._board.write(frame)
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
    template = files("stimloop.live").joinpath("stimloop-bridge.service").read_text("utf-8")
    return template.replace("@COMMAND@", command)


def _quoted(word: str) -> str:
    """Quote as systemd does, which is not as a shell does."""
    for special, plain in (("\\", "\\\\"), ('"', '\\"'), ("\n", "\\n"), ("%", "%%"), ("$", "$$")):
        word = word.replace(special, plain)
    return f'"{word}"'
