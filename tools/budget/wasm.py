"""Play a transcript on MicroPython's WebAssembly build, whose small integers have 31 bits."""

import re
import subprocess
from pathlib import Path

from budget.transcript import Transcript
from stimloop import firmware
from stimloop.bench.runtimes import FAKES

_PLAYERS = Path(__file__).parent / "players"
_PACKAGE = "node_modules/@micropython/micropython-webassembly-pyscript"
INTERPRETER = Path(__file__).parents[2] / ".tools/wasm" / _PACKAGE / "micropython.mjs"


def heap_bytes(transcript: Transcript, *, frozen: bool) -> int:
    """Return the heap in use. Raise if the tick allocates, or if any dose differs."""
    sources = firmware.board_sources()  # this build cannot make machine code
    for path, text in sources.items():
        (transcript.folder / "disk" / path).write_text(text, encoding="utf-8")
    for name in ("requests", "buffers"):
        (transcript.folder / name).unlink(missing_ok=True)
    files = [_PLAYERS / "wasm.mjs", INTERPRETER, transcript.folder, FAKES, _PLAYERS / "weighed.py"]
    libraries = [path for path in sources if frozen and path != "main.py"]
    done = subprocess.run(["node", *map(str, files), *libraries], capture_output=True, text=True)
    weighed = re.search(r"^heap (\d+)", done.stdout, re.MULTILINE)
    if done.returncode or not weighed:
        raise RuntimeError(f"on WebAssembly: {done.stdout[-1500:]}{done.stderr[-1500:]}")
    transcript.check_repeated()
    return int(weighed[1])
