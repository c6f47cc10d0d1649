"""Run the firmware once, from main.py until it ends, on CPython or on real MicroPython.

`boot` returns the traceback if the firmware crashed, and None if it was reset or interrupted.
"""

import builtins
import os
import shutil
import struct
import subprocess
import tempfile
import traceback
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType, SimpleNamespace
from typing import IO, Any, Protocol

from stimloop.bench import fakes
from stimloop.bench.board import Board, PowerLost
from stimloop.bench.fakes import _calls as calls
from stimloop.device import firmware
from stimloop.model.errors import InputError

FAKES = Path(fakes.__path__[0])
_PORTS = "stimboard.ports."
_REQUEST = struct.Struct("5i")


class Runtime(Protocol):
    def boot(self, board: Board, disk: Path) -> str | None: ...


class CPython:
    """The files that name a platform are loaded afresh and see the fakes; the host's see none."""

    def boot(self, board: Board, disk: Path) -> str | None:
        try:
            board.call(calls.SLEEP)
            _Importer(board, disk).run("__main__", firmware.main_file())
        except PowerLost:
            pass
        except KeyboardInterrupt as interrupt:
            if interrupt.args != ("bench",):
                raise  # the user's own Ctrl-C
        except InputError:
            raise  # from the body, which moves on inside the firmware's calls
        except Exception:
            return traceback.format_exc()
        return None


class _Importer:
    def __init__(self, board: Board, disk: Path) -> None:
        def call(operation: int, a: int = 0, b: int = 0, c: int = 0, buffer: Any = None) -> int:
            answer = board.call(operation, a, b, c, buffer)
            if answer == calls.INTERRUPT:
                raise KeyboardInterrupt("bench")
            if answer < 0:
                raise calls.failure(answer)
            return answer

        def open_on_disk(name: str, mode: str = "r") -> IO[Any]:
            return open(disk / name.lstrip("/"), mode)

        def rename_on_disk(old: str, new: str) -> None:
            (disk / old).replace(disk / new)

        self._folders = _fakes_for(board)
        self._modules: dict[str, object] = {
            "_bench": SimpleNamespace(call=call, state=board.state),
            "_calls": calls,
            "gc": SimpleNamespace(collect=int, threshold=int),
            "uos": SimpleNamespace(rename=rename_on_disk),
        }
        self._builtins = {**vars(builtins), "__import__": self._import, "open": open_on_disk}
        self._modules["gc"] = self.run("_gc", FAKES / "_gc.py")
        self._modules["sys"] = self.run("_sys", FAKES / "_sys.py")

    def run(self, name: str, source: Path) -> ModuleType:
        module = self._modules[name] = ModuleType(name)
        vars(module)["__builtins__"] = self._builtins
        exec(_compiled(source), vars(module))
        return module

    def _import(self, name: str, *arguments: Any) -> object:
        if name in self._modules:
            return self._modules[name]
        for folder in self._folders:
            if (folder / f"{name}.py").exists():
                return self.run(name, folder / f"{name}.py")
        if name.startswith(_PORTS):
            return self.run(name, firmware.board_files()["lib/" + name.replace(".", "/") + ".py"])
        return __import__(name, *arguments)


def _fakes_for(board: Board) -> list[Path]:
    return [folder for folder in (FAKES / board.chip, FAKES) if folder.is_dir()]


@cache
def _compiled(source: Path) -> CodeType:
    return compile(source.read_bytes(), source, "exec")


class MicroPython:
    """The unix port in a child process, with the firmware's files copied to the board's disk."""

    def __init__(self, script: Path = FAKES / "_power_on.py") -> None:
        self._command = [find_micropython(), str(script)]

    def boot(self, board: Board, disk: Path) -> str | None:
        if not (disk / "main.py").exists():
            firmware.write_files(disk, firmware.compiled())
        with ExitStack() as stack:
            (requests, ask), (buffers, give), (hear, answers) = (os.pipe() for _ in range(3))
            ours = [
                stack.enter_context(open(descriptor, mode))
                for descriptor, mode in ((requests, "rb"), (buffers, "rb"), (answers, "wb"))
            ]
            console = stack.enter_context(tempfile.TemporaryFile())
            child = self._start(board, disk, (ask, give, hear), console)
            stack.callback(child.wait)
            stack.callback(child.kill)
            try:
                _serve(board, *ours)
            except PowerLost:
                return None
            if child.wait() == 0:
                return None
            console.seek(0)
            return console.read().decode(errors="replace") or f"exit code {child.returncode}"

    def _start(
        self, board: Board, disk: Path, pipes: tuple[int, ...], console: IO[bytes]
    ) -> subprocess.Popen[bytes]:
        # MicroPython puts the script's own folder in place of the first entry.
        search_path = ":".join(["", *map(str, _fakes_for(board)), ".", "lib"])
        try:
            return subprocess.Popen(
                [*self._command, *map(str, pipes)],
                cwd=disk,
                env={**os.environ, "MICROPYPATH": search_path},
                pass_fds=pipes,
                stdin=subprocess.DEVNULL,
                stdout=console,
                stderr=console,
            )
        finally:
            for descriptor in pipes:
                os.close(descriptor)


def _serve(board: Board, requests: IO[bytes], buffers: IO[bytes], answers: IO[bytes]) -> None:
    while request := requests.read(_REQUEST.size):
        operation, a, b, c, size = _REQUEST.unpack(request)
        buffer = bytearray(buffers.read(size))
        board.state[calls.ANSWER] = board.call(operation, a, b, c, buffer)
        answers.write(board.state.tobytes() + (buffer if operation in calls.FILLING else b""))
        answers.flush()


def find_micropython() -> str:
    """Look in $MICROPYTHON, then where a checkout's `make test` puts it, then on the PATH."""
    fetched = firmware.main_file().parents[1] / ".tools/micropython/bin/micropython"
    named = os.environ.get("MICROPYTHON")
    found = shutil.which(named) if named else shutil.which(fetched) or shutil.which("micropython")
    if found is None:
        remedy = "Set $MICROPYTHON to MicroPython's unix port, 1.27 or later, as on conda-forge"
        raise InputError(named or "micropython", "no such program", remedy)
    return os.path.abspath(found)


RUNTIMES: dict[str, type[CPython | MicroPython]] = {"cpython": CPython, "micropython": MicroPython}
