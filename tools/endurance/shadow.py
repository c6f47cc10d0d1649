"""Run the firmware on CPython, with real MicroPython following it call by call.

Every call to the virtual board is streamed, with its answer, to the same firmware on each shadow.
A shadow must make the same calls, send the stimulator the same bytes and write the same log. It
never answers back, so nothing waits for it and nothing is stored.
"""

import re
import shutil
import struct
import subprocess
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from budget.wasm import INTERPRETER
from stimloop import firmware
from stimloop.bench.board import Board
from stimloop.bench.fakes import _calls as calls
from stimloop.bench.runtimes import FAKES, CPython, find_micropython

WASM = "32-bit WebAssembly"
UNIX = "64-bit unix port"

_PLAYERS = Path(__file__).parent / "players"
_REQUEST = struct.Struct("6i")  # as players/_bench.py reads it
_CHUNK_BYTES = 60_000


class ShadowError(Exception):
    """A shadow allocated while its heap was locked, or did not do as CPython did."""


class _Shadow(NamedTuple):
    name: str
    process: subprocess.Popen[bytes]
    console: IO[bytes]


class Shadowed:
    """A runtime for one boot."""

    def __init__(self, *names: str) -> None:
        self.steps = 0
        self.locked_steps = 0
        # At each weighing. WebAssembly cannot collect in mid-run, so its figures include garbage.
        self.heap_bytes: dict[str, list[int]] = {name: [] for name in names}
        self._calls = 0
        self._weighing = False
        self._unsent = bytearray()
        self._shadows: list[_Shadow] = []

    def weigh(self) -> None:
        """Have each shadow weigh its heap when the next step completes."""
        self._weighing = True

    def boot(self, board: Board, disk: Path) -> str | None:
        with ExitStack() as stack:
            self._shadows = [_start(name, disk, stack) for name in self.heap_bytes]
            self._overhear(board)
            crash = CPython().boot(board, disk)
            del board.call
            self._send()
            for shadow in self._shadows:
                self._judge(shadow, board)
        return crash

    def _overhear(self, board: Board) -> None:
        call, state, unsent = board.call, board.state, self._unsent
        followed = {*calls.FILLING, calls.UART_WRITE, calls.I2C_WRITE}  # by their buffer

        def overheard(op: int, a: int = 0, b: int = 0, c: int = 0, buffer: Any = None) -> int:
            state[calls.ANSWER] = answer = call(op, a, b, c, buffer)
            weighing = False
            if op == calls.WATCHDOG_FEED:
                self.steps += 1
                self.locked_steps += state[calls.HEAP_LOCKED]
                weighing, self._weighing = self._weighing, False
                followed.add(calls.FLASH_WRITE)  # past the header, which names the interpreter
                if len(unsent) > _CHUNK_BYTES and not self._send():
                    board.reset(calls.PWRON_RESET)
            content = bytes(buffer) if op in followed else b""
            unsent.extend(state.tobytes() + _REQUEST.pack(op, a, b, c, len(content), weighing))
            unsent.extend(content)
            self._calls += 1
            return answer

        board.call = overheard  # type: ignore[method-assign, assignment]

    def _send(self) -> bool:
        """Tell whether every shadow still listens."""
        listening = 0
        for shadow in self._shadows:
            assert shadow.process.stdin
            with suppress(BrokenPipeError):
                shadow.process.stdin.write(self._unsent)
                listening += 1
        self._unsent.clear()
        return listening == len(self._shadows)

    def _judge(self, shadow: _Shadow, board: Board) -> None:
        shadow.process.communicate()
        shadow.console.seek(0)
        said = shadow.console.read().decode(errors="replace")
        self.heap_bytes[shadow.name] = [int(n) for n in re.findall(r"^heap (\d+)", said, re.M)]
        if not said.endswith(f"repeated {self._calls}\n"):
            trouble = re.sub(r"^heap \d+\n", "", said, flags=re.M)[-2000:]
            by_s = board.timeline.now_us / 1e6
            raise ShadowError(f"on the {shadow.name}, by {by_s:.0f} s from power-on:\n{trouble}")


def _start(name: str, disk: Path, stack: ExitStack) -> _Shadow:
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    shutil.copytree(disk, folder / "disk")
    for source in (FAKES, _PLAYERS):
        shutil.copytree(source, folder / "fakes", dirs_exist_ok=True)
    sources = firmware.sources()
    firmware.write_files(folder / "disk", {path: text.encode() for path, text in sources.items()})
    if name == WASM:
        command = [str(shutil.which("node")), "../fakes/wasm.mjs", str(INTERPRETER)]
    else:
        command = [find_micropython(), "../fakes/repeat.py"]
    console = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    process = subprocess.Popen(
        command,
        bufsize=0,
        cwd=folder / "disk",
        env={"MICROPYPATH": ":../fakes:.:lib"},
        stdin=subprocess.PIPE,
        stdout=console,
        stderr=console,
    )
    stack.enter_context(process)
    stack.callback(process.kill)
    return _Shadow(name, process, console)
