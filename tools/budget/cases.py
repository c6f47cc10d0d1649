"""The configurations that must fit the budget."""

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

from stimcore.profile import validate
from stimloop import starters
from stimloop.bench.bench import Bench
from stimloop.bench.laptop import Laptop
from stimloop.bench.rigs import rig_for
from stimloop.bench.scenario import Scenario


class Case(NamedTuple):
    name: str
    starter: str
    changes: dict[str, Any]
    seconds: float = 10
    mtu: int | None = None  # of a laptop that records the run
    known_over: bool = False  # docs/performance.md names it as beyond the instruction budget

    def scenario(self) -> Scenario:
        given = tomllib.loads(starters.path_of(self.starter).read_text(encoding="utf-8"))
        for table, values in self.changes.items():
            given[table] = given.get(table, {}) | values if isinstance(values, dict) else values
        profile = validate(given)
        scenario = Scenario(profile, rig_for(profile).default_body(profile), self.seconds)
        if self.mtu:
            scenario.plug_in = partial(_recorded_at, self.mtu)
        return scenario


@contextmanager
def _recorded_at(mtu: int, bench: Bench) -> Iterator[None]:
    Laptop(bench, mtu).watch()
    yield


def _emg_channels(count: int) -> list[dict[str, Any]]:
    """Calibrated for the bench's therapist, whose first effort runs from 3 to 6 s."""
    calibration = {"gain": 13_000, "threshold_uv": 11.5, "strongest_count": 19}
    dose = {"muscle": "quadriceps_right", "width_us": 400, "min_ma": 4, "max_ma": 40}
    return [{"number": n, "source": f"m{n}", **calibration, **dose} for n in range(1, count + 1)]


def _foot_channels(count: int) -> list[dict[str, Any]]:
    dose = {"muscle": "tibialis_left", "width_us": 250, "min_ma": 10, "max_ma": 40}
    return [{"number": n, **dose} for n in range(1, count + 1)]


def _leg_channels() -> list[dict[str, Any]]:
    """Eight, of which the six that the rider has no muscles for all fire and ramp together."""
    dose = {"width_us": 400, "min_ma": 20, "max_ma": 100, "on_percent": 40, "off_percent": 90}
    muscles = ["quadriceps_left", "quadriceps_right", *["other_left"] * 6]
    return [{"number": n, "muscle": muscle, **dose} for n, muscle in enumerate(muscles, 1)]


CASES = [
    Case("cycling, 2 channels, bsgonio", "cycling", {"cycling": {"estimator": "bsgonio"}}),
    Case("cycling, 2 channels, tracker", "cycling", {}),
    Case("cycling, 2 channels, tracker, recorded at MTU 23", "cycling", {}, mtu=23),
    Case("cycling, 2 channels, tracker, recorded at MTU 247", "cycling", {}, mtu=247),
    Case("cycling, 2 channels, gci", "cycling", {"cycling": {"estimator": "gci"}}),
    Case("cycling, 2 channels, slds", "cycling", {"cycling": {"estimator": "slds"}}),
    Case(
        "cycling, 2 channels, as published",
        "cycling",
        {"cycling": {"estimator": "bsgonio", "published": True}},
    ),
    Case("cycling, 2 channels, by thigh degrees", "cycling-sijobert", {}),
    Case("cycling, 2 channels, cadence control", "cycling-cruise", {}, 14),
    Case("cycling, 6 channels, rehastim2", "cycling-six", {}),
    Case("cycling, 6 channels, p24", "cycling-six", {"stimulator": {"model": "p24"}}),
    Case(
        "cycling, 8 channels, p24 at 40 Hz",
        "cycling",
        {"channel": _leg_channels(), "stimulator": {"model": "p24", "frequency_hz": 40}},
        7,
        known_over=True,
    ),
    Case(
        "emg, 8 channels, p24",
        "emg",
        {"channel": _emg_channels(8), "stimulator": {"model": "p24"}},
        7,
    ),
    Case("emg, 8 channels, sliding", "emg", {"channel": _emg_channels(8)}, 7),
    Case(
        "emg, 8 channels, window",
        "emg",
        {"channel": _emg_channels(8), "emg": {"detector": "window"}},
        7,
    ),
    Case(
        "emg, 4 channels, one body",
        "emg-contralateral",
        {"channel": _emg_channels(4), "stimulator": {"frequency_hz": 16}},
        7,
    ),
    Case("drop foot, 2 channels", "dropfoot", {"channel": _foot_channels(2)}, 7),
]
