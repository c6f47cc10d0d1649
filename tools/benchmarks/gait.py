"""The time to analyse an hour of walking at 200 Hz, against offline VQF in the same run.

Both get arrays in memory. VQF gives the attitude alone; ours includes axes, events and strides.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import constants
from vqf import offlineVQF

from stimloop.analysis.gait.walk import analyse_gait
from stimloop.files import Recording
from stimloop.modes.dropfoot.walker import ACCELEROMETER, GYROSCOPE, Walker

TARGET_RATIO = 2.0
RATE_HZ = Walker.rate_hz


def an_hour() -> Recording:
    """Repeat a brisk minute, with noise."""
    walker = Walker(stride_s=1.0, stride_m=1.3, start_s=0.5, stop_s=58)
    rows = [walker.advance(step / RATE_HZ, []) for step in range(60 * RATE_HZ)]
    time_s = np.arange(3600 * RATE_HZ) / RATE_HZ
    noise = np.random.default_rng(0).normal
    signals = {
        name: np.tile([row[name] for row in rows], 60) + noise(0, size, len(time_s))
        for names, size in ((GYROSCOPE, 0.3), (ACCELEROMETER, 0.01))
        for name in names
    }
    return Recording(Path("hour_left"), time_s, signals)


def cpu_s(work: Callable[[], object]) -> float:
    times_s = []
    for _ in range(3):
        start_s = time.process_time()
        work()
        times_s.append(time.process_time() - start_s)
    return min(times_s)


def main() -> None:
    hour = an_hour()
    gyro_rad_s = np.radians(np.column_stack([hour.signals[name] for name in GYROSCOPE]))
    acc_m_s2 = constants.g * np.column_stack([hour.signals[name] for name in ACCELEROMETER])
    ours_s = cpu_s(lambda: analyse_gait(hour))
    vqf_s = cpu_s(lambda: offlineVQF(gyro_rad_s, acc_m_s2, None, 1 / RATE_HZ))
    strides = len(analyse_gait(hour).strides["start_s"])
    print(f"gait, an hour at {RATE_HZ} Hz with {strides} strides: {ours_s:.2f} CPU s")
    print(f"offline VQF: {vqf_s:.2f} CPU s; ratio {ours_s / vqf_s:.2f}, target {TARGET_RATIO:g}")
    if ours_s > TARGET_RATIO * vqf_s:
        sys.exit("gait misses its target")


if __name__ == "__main__":
    main()
