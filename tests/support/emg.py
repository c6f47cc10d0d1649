"""Profiles and bodies for tests of EMG control."""

import math
import random

import numpy as np

from stimcore.profile import validate
from stimloop.modes.emg.pair import SurfaceEmg

CALIBRATION = {"gain": 13_000, "threshold_uv": 11.5, "strongest_count": 19}


def emg_profile(channels=1, *, model="rehastim2", hz=None, own=None, limits=None, **emg):
    """Return a profile calibrated for the bench's people. `own` changes every channel."""
    channel = {"width_us": 400, "min_ma": 4, "max_ma": 40, **CALIBRATION, **(own or {})}
    return validate(
        {
            "mode": "emg",
            "stimulator": {
                "model": model,
                "frequency_hz": hz or (20 if emg.get("same_body") else 40),
            },
            "emg": emg,
            "limits": limits or {},
            "channel": [
                {"number": n, "muscle": "quadriceps_right", "source": f"m{n}", **channel}
                for n in range(1, channels + 1)
            ],
        }
    )


class Contraction:
    """Muscles that work from `start_s` to `end_s`, whatever the pulses do."""

    rate_hz = 1000

    def __init__(self, start_s=0.5, end_s=math.inf, *, effort=1.0, muscles=1, seed=0):
        self.start_s, self.end_s, self.effort = start_s, end_s, effort
        self.emgs = {
            f"emg_m{n}_mv": SurfaceEmg(random.Random(f"{n} {seed}"), self.rate_hz)
            for n in range(1, muscles + 1)
        }

    def advance(self, time_s, pulses):
        effort = self.effort * (self.start_s <= time_s < self.end_s)
        signals = {name: emg.sample_mv(effort) for name, emg in self.emgs.items()}
        return signals | {"effort_percent": 100 * effort}


class Repetitions(Contraction):
    def __init__(self, on_s, off_s):
        super().__init__()
        self.on_s, self.period_s = on_s, on_s + off_s

    def advance(self, time_s, pulses):
        self.effort = float((time_s - self.start_s) % self.period_s < self.on_s)
        return super().advance(time_s, pulses)


def three_contractions(seed=0):
    """Return 12 s of EMG at 1 kHz, in mV."""
    emg = SurfaceEmg(random.Random(seed), 1000)
    return np.array([emg.sample_mv(float(step % 4000 >= 2500)) for step in range(12_000)])
