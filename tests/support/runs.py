"""Profiles, bodies and runs for tests."""

import math
import tomllib

from stimcore.profile import validate
from stimloop import starters
from stimloop.bench.runtimes import CPython
from stimloop.modes.scenario import Scenario


def starter(name="cycling", *, channels=None, **tables):
    """Return a starter profile with some keys changed: starter(limits={"max_run_min": 1})."""
    given = tomllib.loads(starters.path_of(name).read_text(encoding="utf-8"))
    for table, changes in tables.items():
        given.setdefault(table, {}).update(changes)
    for channel in given["channel"]:
        channel.update(channels or {})
    return validate(given)


class Pedaller:
    """Thighs that follow a cosine whatever the pulses do, and stay put from `stop_s` on."""

    rate_hz = 200

    def __init__(self, rpm=50, stop_s=math.inf, centre_deg=-30, range_deg=40):
        self.rpm, self.stop_s = rpm, stop_s
        self.centre_deg, self.range_deg = centre_deg, range_deg

    def advance(self, time_s, pulses):
        turns = min(time_s, self.stop_s) * self.rpm / 60
        swing = self.range_deg / 2 * math.cos(2 * math.pi * turns)
        return {
            "thigh_left_deg": self.centre_deg + swing,
            "thigh_right_deg": self.centre_deg - swing,
        }


def ride(seconds, prepare=None, *, profile=None, body=None, runtime=None, **options):
    """Run a scenario, on whose bench `prepare` may plan more. Return the run and the bench."""
    scenario = Scenario(profile or starter(), body or Pedaller(), seconds, **options)
    bench = scenario.set_up()
    if prepare:
        prepare(bench)
    bench.run(runtime or CPython())
    assert scenario.faults or not bench.crashes, bench.crashes[0]
    return scenario.result(bench), bench
