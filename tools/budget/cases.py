"""The configurations that must fit the budget."""

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

from campaign.modes.emg import EMG_CALIBRATION
from stimcore.devices import MODELS
from stimcore.profile import validate
from stimloop import starters
from stimloop.bench.bench import Bench
from stimloop.bench.laptop import Laptop
from stimloop.bench.rigs import rig_for
from stimloop.bench.scenario import Scenario

BUDGET = 200_000  # instructions in 10 ms. At an estimated 10-20 ns each on an ESP32, 2-4 ms.

_SIX_MUSCLES = [
    f"{muscle}_{side}"
    for muscle in ("quadriceps", "hamstrings", "gluteus")
    for side in ("left", "right")
]


class Case(NamedTuple):
    name: str
    starter: str
    changes: dict[str, Any]
    seconds: float = 7
    mtu: int | None = 23  # of a laptop that records the run. The least takes the most sending.
    most_instructions: int = BUDGET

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


def _cycling(name: str, model: str, channels: list[dict[str, Any]], hz: int, **table: Any) -> Case:
    """With cadence control, and no warm-up at a lower frequency."""
    changes = {"cycling": {"warm_up_s": 0, **table}} | _on(model, channels, hz)
    return Case(_name(f"cycling, {name}", changes), "cycling-six", changes, 10)


def _emg(name: str, model: str, count: int, hz: int, drive: str = "current", **table: Any) -> Case:
    """Calibrated for the bench's therapist, whose first effort runs from 3 to 6 s."""
    dose = {"muscle": "quadriceps_right", "width_us": 400, "min_ma": 4, "max_ma": 40}
    channels = [
        {"source": f"m{n}", "drive": drive, **EMG_CALIBRATION, **dose} for n in range(count)
    ]
    changes = {"emg": table} | _on(model, channels, hz)
    return Case(_name(f"emg, {name}", changes), "emg", changes)


def _drop_foot(model: str) -> Case:
    dose = {"muscle": "tibialis_left", "width_us": 250, "min_ma": 10, "max_ma": 40}
    changes = _on(model, [dose] * 2, 40)
    return Case(_name("drop foot", changes), "dropfoot", changes)


def _on(model: str, channels: list[dict[str, Any]], hz: int) -> dict[str, Any]:
    """Give the stimulator as many of the channels as it has."""
    numbered = zip(range(1, MODELS[model].channels + 1), channels, strict=False)
    return {
        "stimulator": {"model": model, "frequency_hz": hz},
        "channel": [{"number": number, **channel} for number, channel in numbered],
    }


def _name(what: str, changes: dict[str, Any]) -> str:
    model, hz = changes["stimulator"].values()
    return f"{what}, {len(changes['channel'])} channels, {model} at {hz} Hz"


_DOSE = {"width_us": 400, "min_ma": 20, "max_ma": 100}
_SIX = [{"muscle": muscle, **_DOSE} for muscle in _SIX_MUSCLES]
# The six that the rider has no muscles for all fire and ramp together.
_EIGHT = _SIX[:2] + [{"muscle": "other_left", "on_percent": 40, "off_percent": 90, **_DOSE}] * 6

PLAIN = Case("plain cycling", "cycling", {"cycling": {"estimator": "bsgonio"}}, 10, mtu=None)

CASES = [
    PLAIN,
    *(_cycling("tracker", model, _SIX, 30) for model in MODELS),
    *(_cycling("slds", model, _SIX, 30, estimator="slds") for model in MODELS),
    *(_emg("sliding", model, 8, 40) for model in MODELS),
    *map(_drop_foot, MODELS),
    _cycling("gci", "rehastim2", _SIX, 40, estimator="gci"),
    _cycling("as published", "rehastim2", _SIX, 40, estimator="bsgonio", published=True),
    Case("cycling, by thigh degrees, at MTU 247", "cycling-sijobert", {}, 10, mtu=247),
    _emg("window", "rehastim2", 8, 40, detector="window"),
    _emg("one body", "p24", 4, 25, same_body=True),
    # docs/performance.md names these as beyond the budget. They may at least not grow.
    _cycling("tracker", "p24", _EIGHT, 50)._replace(most_instructions=260_000),
    _emg("by width", "p24", 8, 50, drive="width")._replace(most_instructions=245_000),
    _emg("by width", "rehastim2", 8, 40, drive="width")._replace(most_instructions=215_000),
]
