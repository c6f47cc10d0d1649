"""Put the firmware's files on a MicroPython board, with mpremote.

The manifest goes first and comes back last, and a board arms only if every file in it matches. So
a deployment that is cut short anywhere leaves a board that refuses to arm.
"""

import hashlib
import io
import json
import logging
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from importlib.util import find_spec
from pathlib import PurePosixPath
from typing import Any

from stimboard.link.storage import END_OF_MANIFEST, KEY_FILE, MANIFEST_FILE
from stimboard.loop import PROFILE_FILE
from stimcore import RELEASE
from stimcore.settings import chips, wiring
from stimcore.settings.fields import ProfileError
from stimloop.device import firmware
from stimloop.device.stored import stored_form
from stimloop.device.usb import BoardLine
from stimloop.files.output import output_folder
from stimloop.model.errors import InputError
from stimloop.model.profile import Profile

OLDEST_MICROPYTHON = (1, 26)
PACKAGES = ("lib/stimcore", "lib/stimboard")
MUST_BE_FROZEN = (
    "An ESP32 without PSRAM has too little memory to run the firmware from files. Freeze it into"
    " MicroPython's image, as docs/hardware.md describes, or use an ESP32-S3. If the board does"
    ' have PSRAM, it needs the SPIRAM image, and chip = "esp32-psram" under [board].'
)

_log = logging.getLogger(__name__)

_FIRST_WITH_I2C_TIMEOUT = (1, 29)
_NO_I2C_TIMEOUT = (
    "Before MicroPython 1.29, a stuck sensor cable can restart the board instead of tripping it"
    " by name. Install 1.29 or later with --image."
)
_BUILD_AN_IMAGE = "Build an image from this release's `flash --out`, as docs/hardware.md describes"
_OTHER_PORTS = re.compile(r"/ports/(adafruit|apollo3|circuitpython|computer|linux)\.")
_PROMPT_TRIES = 3  # a board that is still booting may miss the first Ctrl-C
_PROMPT_S = 4

_FREEZING = """\
# For MicroPython's build: make BOARD=ESP32_GENERIC FROZEN_MANIFEST=/full/path/to/manifest.py
include("$(PORT_DIR)/boards/manifest.py")
package("stimcore", base_path="source/lib")
package("stimboard", base_path="source/lib")
"""

# These two run on the board. The first finds PSRAM, and any firmware that would win over /lib.
_INSPECTION = """
import os, sys
has_psram = sys.platform == "esp32" and bool(__import__("esp32").idf_heap_info(1 << 10))
whole_path = sys.path[:]
sys.path[:] = [each for each in whole_path if not each.endswith("lib")]
try:
    frozen_build = getattr(__import__("stimcore"), "BUILD", "")
except ImportError:
    frozen_build = None
sys.path[:] = whole_path
"""
_SURVEY = """
import binascii, hashlib, os
def survey(path):
    try:
        is_folder = os.stat(path)[0] & 0x4000
    except OSError:
        return
    if is_folder:
        print("folder", path)
        for name in os.listdir(path):
            survey(path + "/" + name)
        return
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while piece := file.read(512):
            digest.update(piece)
    print(binascii.hexlify(digest.digest()).decode(), path)
"""


def files_for(profile: Profile, *, frozen: bool = False) -> dict[str, bytes]:
    """Return what goes on a board, by its path there, with the manifest last."""
    build = firmware.build()
    files = {"main.py": firmware.main_file().read_bytes()} if frozen else _compiled(build)
    listed = [f"{_digest(content)} {path}\n".encode() for path, content in files.items()]
    manifest = b"".join(listed) + END_OF_MANIFEST + f" {build}\n".encode()
    return files | {PROFILE_FILE: stored_form(profile), MANIFEST_FILE: manifest}


def write_package(out: str | os.PathLike[str], profile: Profile) -> None:
    """Write the board's files for plain mpremote or mip, and their sources, ready to freeze."""
    is_apollo3 = profile["board"]["chip"] == "apollo3"
    files = files_for(profile, frozen=is_apollo3)
    package = {"version": RELEASE, "urls": [[path, f"board/{path}"] for path in files]}
    contents = {f"board/{path}": content for path, content in files.items()}
    sources = firmware.sources(firmware.build())
    if is_apollo3:
        del sources[firmware.VIPER_FILE]  # the Zephyr port cannot freeze machine code
    contents |= {f"source/{path}": text.encode() for path, text in sources.items()}
    contents["package.json"] = json.dumps(package, indent=1).encode()
    if is_apollo3:
        board_files = firmware.main_file().with_name("apollo3").glob("*.*")
        contents |= {file.name: file.read_bytes() for file in board_files}
    else:
        contents["manifest.py"] = _FREEZING.encode()
    with output_folder(out) as folder:
        firmware.write_files(folder, contents)


def check_chip(port: str, profile: Profile, processor: str, has_psram: bool) -> str:
    """Return the board's name in a profile, or refuse the board or the profile."""
    try:
        chip = chips.identify(processor, has_psram)
        wiring.check_chip(profile, chip)
    except ProfileError as error:
        raise InputError(port, error.cause, error.remedy) from error
    except ValueError as error:
        raise InputError(port, str(error), "Use an ESP32-S3 or an ESP32") from error
    return chip


def check_port(port: str) -> None:
    """Say why a port cannot be used, which mpremote and esptool do not."""
    with BoardLine(port):
        pass


def put(
    port: str,
    profile: Profile,
    *,
    new_key: bool = False,
    progress: Callable[[float], object] | None = None,
) -> None:
    """Write the files that differ, in order, remove stale ones, verify, and restart the board."""
    remedy = "Check the port. On a new board, name a MicroPython image with --image"
    with prompt(port, "MicroPython", remedy) as board:
        files = _files_to_suit(board, port, profile)
        board.exec(_SURVEY)
        for path in (MANIFEST_FILE, KEY_FILE) if new_key else (MANIFEST_FILE,):
            with suppress(FileNotFoundError):
                board.fs_rmfile(path)
        found = _survey(board, files)
        for path, digest in found.items():
            if digest != "folder" and path not in files:  # a .py would win over its .mpy
                board.fs_rmfile(path)
        folders = {str(folder) for path in files for folder in PurePosixPath(path).parents[:-1]}
        for folder in sorted(folders - set(found)):
            with suppress(FileExistsError):
                board.fs_mkdir(folder)
        changed = [path for path in files if found.get(path) != _digest(files[path])]
        for count, path in enumerate(changed, 1):
            board.fs_writefile(path, files[path])
            if _survey(board, [path], ()).get(path) != _digest(files[path]):
                raise InputError(port, f"{path} did not arrive whole", "Check the cable; try again")
            if progress:
                progress(count / len(changed))
        board.exec_raw_no_follow("import machine, time; time.sleep_ms(100); machine.reset()")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _survey(
    board: Any, files: Iterable[str], packages: tuple[str, ...] = PACKAGES
) -> dict[str, str]:
    """Return the digest of each of these files that exists, and of all that is in the packages."""
    paths = [*packages, *(path for path in files if not path.startswith(packages))]
    listing: bytes = board.exec(f"for path in {paths!r}: survey(path)")
    pairs = (line.split(maxsplit=1) for line in listing.decode().splitlines())
    return {path: digest for digest, path in pairs}


def _compiled(build: str) -> dict[str, bytes]:
    """The board checks each file at every boot, so it gets no other platform's port."""
    if find_spec("mpy_cross") is None:
        remedy = "Flash the board from a laptop"
        raise InputError("flash", "mpy-cross is not installed on this computer", remedy)
    files = firmware.compiled(build)
    return {path: content for path, content in files.items() if not _OTHER_PORTS.search(path)}


def _files_to_suit(board: Any, port: str, profile: Profile) -> dict[str, bytes]:
    board.exec("import sys; me = sys.implementation")
    name, version, mpy = board.eval("(me.name, me.version[:2], getattr(me, '_mpy', 0))")
    cause = f"it runs {name} {version[0]}.{version[1]}, which cannot run this firmware"
    unfit = InputError(port, cause, "Name an image of MicroPython 1.29 or later with --image")
    if name != "micropython" or version < OLDEST_MICROPYTHON:
        raise unfit
    board.exec(_INSPECTION)
    processor, has_psram, frozen_build = board.eval("(os.uname().machine, has_psram, frozen_build)")
    chip = check_chip(port, profile, processor, has_psram)
    if frozen_build not in (None, firmware.build()):
        cause = "another build of the firmware is frozen into its image, or lies outside /lib"
        raise InputError(port, cause, _BUILD_AN_IMAGE)
    if chip == "apollo3" and not frozen_build:
        raise InputError(port, "an Apollo3 needs the firmware frozen into it", _BUILD_AN_IMAGE)
    files = files_for(profile, frozen=bool(frozen_build))
    # The second byte of a compiled file is its format's version.
    if any(content[1] != mpy & 0xFF for path, content in files.items() if path.endswith(".mpy")):
        raise unfit
    if chip == "esp32" and not frozen_build:
        _log.warning(MUST_BE_FROZEN)
    if chip != "apollo3" and version < _FIRST_WITH_I2C_TIMEOUT:
        _log.warning(_NO_I2C_TIMEOUT)
    return files


@contextmanager
def prompt(port: str, interpreter: str, if_silent: str) -> Iterator[Any]:
    """Interrupt whatever runs. Our firmware then stops the stimulator and relaxes its watchdog."""
    from mpremote.transport import TransportError
    from mpremote.transport_serial import SerialTransport

    reached = False
    try:
        board = SerialTransport(port, timeout=1)
        try:
            reached = any(_enters_prompt(board) for _ in range(_PROMPT_TRIES))
            if not reached:
                raise TransportError
            yield board
        finally:
            board.close()
    except (TransportError, OSError) as error:
        if not reached:
            raise InputError(port, f"no {interpreter} answers", if_silent) from error
        cause = f"the deployment was cut short ({str(error).strip().rpartition(chr(10))[2]})"
        remedy = "The board will not arm as it is. Check the cable, and run the command again"
        raise InputError(port, cause, remedy) from error


def _enters_prompt(board: Any) -> bool:
    from mpremote.transport import TransportError

    try:
        with redirect_stdout(io.StringIO()):  # mpremote prints what it read
            board.enter_raw_repl(timeout_overall=_PROMPT_S)
    except TransportError:
        return False
    return True
