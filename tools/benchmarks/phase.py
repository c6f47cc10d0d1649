"""An hour of both legs through `stimloop phase --method all`, from the file to the report.

The baseline is a tenth of the ride in the same run. Both leave out what a few seconds of it cost,
which is the drawing of the plots.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from stimloop.files import write_csv
from stimloop.workflows.phase import evaluate_phase

TARGET_S = 60
MOST_GROWTH = 13
RATE_HZ = 100


def write_ride(path: Path, seconds: int) -> None:
    """Write thighs and knees, so that every method runs, at a cadence that wanders."""
    noise = np.random.default_rng(0).normal
    time_s = np.arange(seconds * RATE_HZ) / RATE_HZ
    turns = np.cumsum(50 + 10 * np.sin(time_s / 9)) / 60 / RATE_HZ
    columns = {"time_s": time_s}
    for side, late in (("left", 0.0), ("right", 0.5)):
        for joint, swing_deg, early in (("thigh", 21, 0.0), ("knee", 35, 0.07)):
            angle_deg = swing_deg * np.cos(2 * np.pi * (turns - late + early))
            columns[f"{joint}_{side}_deg"] = noise(angle_deg, 0.05).round(2)
    write_csv(path, columns)


def cpu_s(seconds: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        ride = Path(folder, "ride.csv")
        write_ride(ride, seconds)
        start_s = time.process_time()
        evaluate_phase(ride, folder, method="all", lead_ms=130)
        return time.process_time() - start_s


def main() -> None:
    cpu_s(10)  # loads the libraries and the fonts
    plots_s, tenth_s, hour_s = cpu_s(10), cpu_s(360), cpu_s(3600)
    growth = (hour_s - plots_s) / (tenth_s - plots_s)
    print(f"phase, all methods on an hour of both legs: {hour_s:.1f} CPU s, target {TARGET_S}")
    print(f"a tenth of it: {tenth_s:.1f} s; without {plots_s:.1f} s of plots, ratio {growth:.1f}")
    if hour_s > TARGET_S or growth > MOST_GROWTH:
        sys.exit("phase misses its target")


if __name__ == "__main__":
    main()
