"""Put the firmware on a CircuitPython board, through its CIRCUITPY drive or its serial port.

code.py goes first and comes back last, so a deployment that is cut short leaves a board that runs
nothing. The files are source, since CircuitPython cannot load what mpy-cross makes.
"""

import os
import re
import shutil
from collections.abc import Callable, Mapping
from importlib.util import find_spec
from pathlib import Path, PurePosixPath
from typing import Any, Protocol

from stimboard.loop import PROFILE_FILE
from stimloop.device import deploy, firmware
from stimloop.device.stored import stored_form
from stimloop.model.errors import InputError, StimloopError
from stimloop.model.profile import Profile

INTERPRETER = "circuitpython"
CODE_FILE = "code.py"
KEPT_CODE_FILE = "code_before_stimloop.py"

_CODE = b"""from stimboard import loop
from stimboard.ports.circuitpython import CircuitPython

loop.run(CircuitPython())
"""
_UNUSED = re.compile(
    r"main\.py|lib/stimboard/(link/|ports/(?!__init__|adafruit|circuitpython|files))"
)

# These run on the board. mpremote's own need os.ilistdir, and MicroPython's words for errors.
_FILE_CALLS = """
import os
def exists(path):
    try:
        return bool(os.stat(path))
    except OSError:
        return False
def remove(path):
    if os.stat(path)[0] & 0x4000:
        for name in os.listdir(path):
            remove(path + "/" + name)
        os.rmdir(path)
    else:
        os.remove(path)
"""

Progress = Callable[[float], object]


class Disk(Protocol):
    def read(self, path: str) -> bytes | None: ...
    def write(self, path: str, content: bytes) -> None: ...
    def remove(self, path: str) -> None:
        """Remove a file, or a folder with all that it holds, if it is there."""


def files_for(profile: Profile) -> dict[str, bytes]:
    """Return what goes on the board, by its path there, with code.py last."""
    if profile["board"]["sensors_only"]:
        remedy = "Use MicroPython on a sensor board"
        raise InputError("--circuitpython", "this port has no radio to send samples with", remedy)
    sources = firmware.sources()
    ours = {path: text.encode() for path, text in sources.items() if not _UNUSED.match(path)}
    return ours | _adafruit_files() | {PROFILE_FILE: stored_form(profile), CODE_FILE: _CODE}


def put(where: str, files: Mapping[str, bytes], progress: Progress) -> None:
    """`where` is the board's drive or, if it has none, its serial port."""
    if os.path.isdir(where):
        try:
            _copy(_Drive(Path(where)), where, files, progress)
        except OSError as error:
            remedy = "The board runs nothing as it is. Make room, and run the command again"
            raise InputError(where, f"cannot be written ({error.strerror})", remedy) from error
        return
    deploy.check_port(where)
    with deploy.prompt(where, "CircuitPython", "Check the port, and install it") as board:
        _copy(_Prompt(board, where), where, files, progress)
        board.exec_raw_no_follow("import microcontroller; microcontroller.reset()")


def _adafruit_files() -> dict[str, bytes]:
    """These go on unchanged, with their licence notices. adafruit_bus_device is built in."""
    driver, register = find_spec("adafruit_bno055"), find_spec("adafruit_register")
    if not (driver and driver.origin and register and register.origin):
        remedy = "pip install adafruit-circuitpython-bno055"
        raise StimloopError(f"Adafruit's BNO055 driver is missing. Run: {remedy}")
    sources = {
        "lib/adafruit_bno055.py": Path(driver.origin),
        "lib/adafruit_register/__init__.py": Path(register.origin),
        "lib/adafruit_register/i2c_struct.py": Path(register.origin).with_name("i2c_struct.py"),
    }
    return {path: source.read_bytes() for path, source in sources.items()}


def _copy(disk: Disk, where: str, files: Mapping[str, bytes], progress: Progress) -> None:
    code = disk.read(CODE_FILE)
    if code and b"stimboard.ports" not in code:
        if disk.read(KEPT_CODE_FILE) not in (None, code):
            cause = f"{CODE_FILE} is another program, and {KEPT_CODE_FILE} is taken"
            raise InputError(where, cause, "Move one of them off the board")
        disk.write(KEPT_CODE_FILE, code)
    for path in (CODE_FILE, *deploy.PACKAGES):
        disk.remove(path)
    for count, (path, content) in enumerate(files.items(), 1):
        disk.write(path, content)
        if disk.read(path) != content:
            disk.remove(path)
            raise InputError(where, f"{path} did not arrive whole", "Check the cable; try again")
        progress(count / len(files))


class _Drive:
    def __init__(self, root: Path) -> None:
        if not (root / "boot_out.txt").is_file():
            remedy = "Name the board's CIRCUITPY drive, or its serial port"
            raise InputError(
                root, "it has no boot_out.txt, so it is no CircuitPython drive", remedy
            )
        self._root = root

    def read(self, path: str) -> bytes | None:
        file = self._root / path
        return file.read_bytes() if file.is_file() else None

    def write(self, path: str, content: bytes) -> None:
        (self._root / path).parent.mkdir(parents=True, exist_ok=True)
        with (self._root / path).open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())  # or code.py could reach the board before the others

    def remove(self, path: str) -> None:
        if (target := self._root / path).is_dir():
            shutil.rmtree(target)
        else:
            target.unlink(missing_ok=True)


class _Prompt:
    def __init__(self, board: Any, port: str) -> None:
        board.use_raw_paste = False  # it stalls on some CircuitPython boards
        board.exec("import sys")
        if (name := board.eval("sys.implementation.name")) != INTERPRETER:
            remedy = "Install CircuitPython, or leave out --circuitpython"
            raise InputError(port, f"it runs {name}", remedy)
        board.exec(_FILE_CALLS)
        self._board = board

    def read(self, path: str) -> bytes | None:
        exists = self._board.eval(f"exists({path!r})")
        return bytes(self._board.fs_readfile(path)) if exists else None

    def write(self, path: str, content: bytes) -> None:
        for folder in map(str, reversed(PurePosixPath(path).parents[:-1])):
            self._board.exec(f"exists({folder!r}) or os.mkdir({folder!r})")
        self._board.fs_writefile(path, content)

    def remove(self, path: str) -> None:
        self._board.exec(f"exists({path!r}) and remove({path!r})")
