"""The memory that `inspect` needs for a recording at the size limits.

Files of a hundredth of a limit are opened, and what they take beyond a tiny file is scaled up.
Give another divisor to change that: 1 opens files of the full size.
"""

import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from scipy.io import savemat

from benchmarks.files import cost
from stimloop.files import Recording, limits
from stimloop.files.export import export_recording
from stimloop.files.table import Values

TARGET_GB = 8
RATE_HZ = 1000


def write_hdf5(path: Path, columns: dict[str, Values]) -> None:
    with h5py.File(path, "w") as file:
        file.update(columns)


def write_edf(path: Path, columns: dict[str, Values]) -> None:
    export_recording(Recording(Path(), columns.pop("time_s"), columns), path)


WRITERS: dict[str, Callable[[Path, dict[str, Values]], object]] = {
    ".csv": lambda path, columns: pd.DataFrame(columns).to_csv(path, index=False),
    ".parquet": lambda path, columns: pd.DataFrame(columns).to_parquet(path),
    ".mat": savemat,
    ".h5": write_hdf5,
    ".edf": write_edf,
}
# The shortest spellings, which hold the most: a start, what is repeated, and an end.
JSON = {
    "an array": ('{"a":[', "0.5,", "1]}"),
    "a list of samples": ("[", '{"a":1},', '{"a":1}]'),
    "a list of rows": ("[", "[1],", "[1]]"),
    "a sample on each line": ("", '{"a":1}\n', ""),
}


def write_signals(path: Path, count: int, values: int) -> None:
    steps = np.arange(values // (count + 1))
    signals = {f"emg_{number}_mv": (steps % 7).astype(float) for number in range(count)}
    WRITERS[path.suffix](path, {"time_s": steps / RATE_HZ, **signals})


def write_json(path: Path, start: str, item: str, end: str, size_bytes: int) -> None:
    path.write_text(start + item * (size_bytes // len(item) - 2) + end, encoding="utf-8")


def main() -> None:
    divisor = int(sys.argv[1]) if sys.argv[1:] else 100

    def report(what: str, path: Path, write: Callable[[int], object], limit: int) -> None:
        peaks_mb = []
        for size in (1000, limit // divisor):
            write(size)
            peaks_mb.append(cost("-m", "stimloop", "inspect", path, "--rate", str(RATE_HZ))[1])
        full_gb = (peaks_mb[0] + divisor * (peaks_mb[1] - peaks_mb[0])) / 1000
        print(f"{what}: {full_gb:.1f} GB (target: {TARGET_GB})", flush=True)

    with tempfile.TemporaryDirectory() as folder:
        for suffix in WRITERS:
            path = Path(folder, f"recording{suffix}")
            for count in (1, 20):
                write = partial(write_signals, path, count)
                report(f"{suffix}, a clock and {count} more", path, write, limits.MAX_VALUES)
        path = Path(folder, "recording.json")
        for shape, parts in JSON.items():
            report(f"json, {shape}", path, partial(write_json, path, *parts), limits.MAX_JSON_BYTES)


if __name__ == "__main__":
    main()
