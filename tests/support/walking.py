"""Made-up and recorded feet."""

from functools import cache
from pathlib import Path

import numpy as np

from stimloop.files import Recording, read_recording, write_csv
from stimloop.model.body import Pulse
from stimloop.modes.dropfoot.walker import ACCELEROMETER, GYROSCOPE, Walker
from support import reference


@cache
def walked(seconds=16, current_ma=0, **options):
    """Return what a walker gives under steady stimulation, or none. Do not change it."""
    walker = Walker(loaded_share=0, resting_share=0, **options)  # the stance stays the zero
    time_s = np.arange(seconds * walker.rate_hz) / walker.rate_hz
    rows = [
        walker.advance(now_s, [Pulse(now_s, 1, "tibialis_left", current_ma, 250)] * (step % 5 == 0))
        for step, now_s in enumerate(time_s.tolist())
    ]
    signals = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return Recording(Path(f"walk_{options.get('side', 'left')}.csv"), time_s, signals)


@cache
def recorded(name):
    return read_recording(reference("data", "gait", f"{name}.csv"))


def changed(recording, *, time=1.0, gyro=1.0, acc=1.0, turn=None, rows=slice(None)):
    """Return the sensor's signals scaled, turned by a Rotation, or cut down to some rows."""
    signals = {}
    for names, scale in ((GYROSCOPE, gyro), (ACCELEROMETER, acc)):
        vectors = scale * np.column_stack([recording.signals[name][rows] for name in names])
        signals |= zip(names, (turn.apply(vectors) if turn is not None else vectors).T, strict=True)
    return Recording(recording.path, time * recording.time_s[rows], signals)


def saved(recording, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    columns = {"time_s": recording.time_s, **recording.signals}
    write_csv(path, {name: values.round(5) for name, values in columns.items()})
    return path
