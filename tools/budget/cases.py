"""The configurations that must fit the budget."""

import tomllib
from typing import Any, NamedTuple

from stimcore.profile import validate
from stimloop import starters
from stimloop.bench.rigs import rig_for
from stimloop.bench.scenario import Scenario


class Case(NamedTuple):
    name: str
    starter: str
    changes: dict[str, Any]
    seconds: float = 10
    most_on_average: int | None = None

    def scenario(self) -> Scenario:
        given = tomllib.loads(starters.path_of(self.starter).read_text(encoding="utf-8"))
        for table, values in self.changes.items():
            given[table] = given.get(table, {}) | values if isinstance(values, dict) else values
        profile = validate(given)
        return Scenario(profile, rig_for(profile).default_body(profile), self.seconds)


CASES = [
    Case("cycling, 2 channels, bsgonio", "cycling", {"cycling": {"estimator": "bsgonio"}}),
    Case("cycling, 2 channels, tracker", "cycling", {}),
]
