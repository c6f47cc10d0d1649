"""Play a transcript on MicroPython's WebAssembly build, whose small integers have 31 bits."""

import re
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

from budget.transcript import Transcript
from stimloop import firmware
from stimloop.bench.runtimes import FAKES

_PLAYERS = Path(__file__).parent / "players"
_PACKAGE = "node_modules/@micropython/micropython-webassembly-pyscript"
INTERPRETER = Path(__file__).parents[2] / ".tools/wasm" / _PACKAGE / "micropython.mjs"


class Heap(NamedTuple):
    """The bytes that the firmware holds, loaded from the files that a board is given."""

    running: int  # at the end of the run
    booting: int  # with every object made, and the start-up code not yet unloaded
    saving: int  # after the run, with a new profile read and checked
    frozen: int  # an estimate: `running` without the files that it has loaded


def weigh(transcript: Transcript) -> Heap:
    """Raise if the tick allocates, or if any dose differs."""
    disk = transcript.folder / "disk"
    shutil.rmtree(disk / "lib")
    firmware.write_files(disk, firmware.compiled())
    ((booting, _),) = _bytes_after(transcript, "start_up")
    (running, files), (saving, _) = _bytes_after(transcript, "run", "check_a_profile")
    transcript.check_repeated()
    return Heap(running, booting, saving, running - files)


def _bytes_after(transcript: Transcript, *stages: str) -> list[tuple[int, int]]:
    """Return the heap and the size of the files in it, after each function of weighed.py."""
    for name in ("requests", "buffers"):
        (transcript.folder / name).unlink(missing_ok=True)
    files = [_PLAYERS / "wasm.mjs", INTERPRETER, transcript.folder, FAKES, _PLAYERS / "weighed.py"]
    done = subprocess.run(["node", *map(str, files), *stages], capture_output=True, text=True)
    if done.returncode:
        said = done.stdout + done.stderr
        raise RuntimeError(f"on WebAssembly: {said[:3000]}")
    weighed = re.findall(r"^heap (\d+) (\d+)", done.stdout, re.MULTILINE)
    return [(int(heap), int(files)) for heap, files in weighed]
