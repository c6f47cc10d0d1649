"""Count the firmware's own instructions in each tick, with callgrind.

All of the bench's fakes are called through an object's `__call__`, which the firmware never uses,
and callgrind stops counting inside the C function behind that. The interpreter has no symbols, so
that function is found by calling it a known number of times.
"""

import os
import re
import shutil
import subprocess
import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from budget.transcript import Transcript
from stimloop.bench.runtimes import FAKES, find_micropython

_PLAYER = Path(__file__).parent / "players" / "counted.py"
_PROBE_CALLS = 7919
_PROBE = f"""
class Probe:
    def __call__(self):
        sum(range(100))
    def method(self):
        pass
probe = Probe()
for _ in range({_PROBE_CALLS}):
    probe()
    probe.method()
"""
_CALL = re.compile(r"^cfn=(.+)\ncalls=(\d+) .*\n\S+ (\d+)", re.MULTILINE)


def find_call_function() -> str:
    with tempfile.TemporaryDirectory() as folder:
        profile = _callgrind([], ["-c", _PROBE], Path(folder))
    calls, cost = Counter[str](), Counter[str]()
    for name, count, inclusive in _CALL.findall(profile):
        calls[name] += int(count)
        cost[name] += int(inclusive)
    return max((name for name in calls if calls[name] == _PROBE_CALLS), key=cost.__getitem__)


def count_ticks(transcript: Transcript, call_function: str) -> list[int]:
    """Return the instructions from each completed step to the next, from the start of the run."""
    options = [
        f"--toggle-collect={call_function}",
        "--collect-atstart=yes",
        "--dump-before=clock_gettime*",  # the player's mark of a completed step
        "--combine-dumps=yes",
    ]
    streams = [f"../{name}" for name in ("requests", "buffers", "answers")]
    # A longer path to the checkout would shift the heap, and with it the counts.
    player = shutil.copy(_PLAYER, transcript.folder)
    shutil.copytree(FAKES, transcript.folder / "fakes", dirs_exist_ok=True)
    profile = _callgrind(options, [str(player), *streams], transcript.folder / "disk")
    transcript.check_repeated()
    counts = [int(total) for total in re.findall(r"^totals: (\d+)", profile, re.MULTILINE)]
    if len(counts) != transcript.steps + 1:
        raise RuntimeError(f"{len(counts) - 1} marks were seen in {transcript.steps} steps")
    return counts[transcript.first_locked_step + 1 : -2]


def _callgrind(options: Sequence[str], arguments: Sequence[str], folder: Path) -> str:
    with tempfile.NamedTemporaryFile("r") as profile:
        valgrind = [
            "valgrind",
            "--quiet",
            "--tool=callgrind",
            f"--callgrind-out-file={profile.name}",
        ]
        plain = ["--compress-strings=no", "--compress-pos=no", "--separate-recs=1"]
        command = [*valgrind, *plain, *options, find_micropython(), *arguments]
        environment = {"PATH": os.environ["PATH"], "MICROPYPATH": ":../fakes:.:lib"}
        subprocess.run(command, cwd=folder, env=environment, check=True)
        return Path(profile.name).read_text()
