"""Random EMG sessions, and what their faults must lead to."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from campaign.case import (
    EMG,
    NEVER,
    Case,
    Guard,
    Profile,
    built_with,
    draw_limits,
    no_reason,
    nothing,
    unseen,
)
from stimcore.modes.emg.crossings import Detector
from stimloop.bench.bodies.pair import SurfaceEmg
from stimloop.bench.body import Body, Pulse

if TYPE_CHECKING:
    from campaign.trial import Trial

CHANNEL_COUNTS = 1, 1, 2, 3, 8
METHOD = "detector"
EMG_CALIBRATION = {"gain": 13_000, "threshold_uv": 11.5, "strongest_count": 19}


class Exerciser:
    """Contracts every sensed muscle again and again, until `end_s`."""

    rate_hz = 1000

    def __init__(self, profile: Profile, rng: random.Random) -> None:
        self.end_s = math.inf
        self._effort = rng.uniform(0.5, 1.0)
        self._on_s, self._off_s = rng.uniform(1, 3), rng.uniform(0.1, 0.6)
        self._emgs = {
            f"emg_{channel['source']}_mv": SurfaceEmg(rng, self.rate_hz)
            for channel in profile["channel"]
        }

    def advance(self, time_s: float, pulses: Sequence[Pulse]) -> dict[str, float]:
        working = 0 < time_s < self.end_s and time_s % (self._on_s + self._off_s) < self._on_s
        return {name: emg.sample_mv(self._effort * working) for name, emg in self._emgs.items()}


def complete(given: Profile, rng: random.Random) -> None:
    for index, channel in enumerate(given["channel"]):
        channel |= {"muscle": "quadriceps_right", "source": f"m{index}", **EMG_CALIBRATION}
        channel["drive"] = rng.choice(["current", "current", "width"])
    given["emg"] = {
        "detector": rng.choice(["sliding", "sliding", "window"]),
        "same_body": rng.random() < 0.5,
    }
    given["limits"] = draw_limits(
        rng, ramp_ma_per_s=(10, 500), max_burst_ms=(500, 5000), min_rest_ms=(0, 800)
    )


def draw_body(profile: Profile, rng: random.Random) -> Body:
    return Exerciser(profile, rng)


def _relax(trial: Trial) -> None:
    assert isinstance(trial.body, Exerciser)
    trial.body.end_s = trial.onset_s + 0.3


_hum = partial(Case, bound_s=1.0, answers=("emg_hum",), trip_s=2.0, modes=EMG, weight=0.5)
_echo = partial(
    Case,
    bound_s=0.5,
    modes=EMG,
    changes={"emg": {"same_body": True}},
    at_onset=_relax,
    begins_s=lambda trial: trial.onset_s + 0.3,
    begins_within_s=0.3,
)

CASES = [
    Case("emg-stuck", 0.26, modes=EMG, one_channel=True),
    Case("emg-chatter", 0.26, ("emg_chatter",), 0.26, EMG, as_second_s=0),
    unseen("emg-dac-reset", modes=EMG),
    unseen("emg-dac-lost", modes=EMG),
    *(_hum(f"emg-hum-{hz}") for hz in (50, 60, 100, 120)),
    _echo("emg-artefact"),
    _echo("emg-m-wave"),
]

GUARDS = [
    Guard("release", "emg-stuck", built_with(Detector, _release_ms=NEVER)),
    Guard("chatter", "emg-chatter", no_reason("EMG_CHATTER")),
    Guard("hum", "emg-hum-50", no_reason("EMG_HUM")),
    Guard("blanking", "emg-artefact", {"stimboard.senses.blanking.Blanked._plan_blank": nothing}),
    Guard("listening", "emg-m-wave", {"stimcore.modes.emg.one_body.OneBody.review": nothing}),
]
