"""Every trial by its name. Each returns what it saw, and what was wrong."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial

from budget.host import Host
from budget.shadow import Shadowed
from campaign import recordings
from endurance import day, extremes
from endurance.profiles import ONE_OF_EACH_MODE, VARIANTS
from stimcore.profile import validate
from stimloop.bench.bench import Bench
from stimloop.modes.scenario import Scenario
from stimloop.workflows.simulation import replay_scenario
from stimloop.workflows.verification import first_difference

Outcome = tuple[str, list[str]]

_TURMOIL_S = 60
_SEEDS = 8
_LONGEST_RUN_MIN = 600
_ESTIMATORS: dict[str, dict[str, object]] = {
    "tracker": {},
    "slds": {"estimator": "slds"},
    "bsgonio": {"estimator": "bsgonio"},
    "gci": {"estimator": "gci"},
    "bsgonio as published": {"estimator": "bsgonio", "published": True},
    "gci as published": {"estimator": "gci", "published": True},
    "tracker with cadence control": {"target_rpm": 60},
}


def trials() -> Iterator[tuple[str, Callable[[], Outcome]]]:
    """The longest come first, so that all cores end together."""
    yield "day of 8 hours", partial(day.ride_all_day, 8)
    for variant in ONE_OF_EACH_MODE:
        yield f"longest rest: {variant}", partial(rest, variant, _LONGEST_RUN_MIN)
    for variant in VARIANTS:
        yield f"rest of 20 min: {variant}", partial(rest, variant, 20)
    estimators = {  # only HuGaDB has the knees
        "uci_dsa": itertools.cycle(name for name in _ESTIMATORS if name != "slds"),
        "hugadb": itertools.cycle(_ESTIMATORS),
    }
    for replay in recordings.replays():
        how = next(estimators[replay.group]) if replay.group in estimators else replay.source
        yield f"recording: {replay.group} {replay.path.stem} {how}", partial(_replay, replay, how)
    for seed, variant in itertools.product(range(_SEEDS), VARIANTS):
        yield f"turmoil: {variant}, seed {seed}", partial(turmoil, variant, seed, _TURMOIL_S)


def turmoil(variant: str, seed: int, seconds: float) -> Outcome:
    return _shadow(*extremes.turmoil(variant, seed, seconds))


def rest(variant: str, minutes: int) -> Outcome:
    seen, flaws = _shadow(*extremes.long_rest(variant, minutes))
    return seen, flaws + ["it did not last until the time limit"] * ("time_limit" not in seen)


def _replay(replay: recordings.Replay, estimator: str) -> Outcome:
    scenario = recordings.scenario_of(replay)
    if not scenario:
        return "refused by calibration", []
    if replay.starter == "cycling":
        scenario.profile["cycling"] |= _ESTIMATORS[estimator]
        scenario = replay_scenario(validate(scenario.profile), replay.path)
    scenario.intensity_percent, scenario.lock_heap = 100, True
    bench = scenario.set_up()
    Host(bench).attend()
    return _shadow(scenario, bench)


def _shadow(scenario: Scenario, bench: Bench) -> Outcome:
    runtime = Shadowed()
    bench.run(runtime)
    run = scenario.result(bench)
    flaws = [*bench.crashes, *map(str, run.breaches or ()), *run.log.damage]
    if any(first_difference(boot) is not None for boot in run.log.boots):
        flaws.append("its log does not verify")
    trips = ", ".join(sorted({trip.reason for trip in run.trips})) or "none"
    steps = f"{runtime.steps:,} steps, {runtime.locked_steps:,} locked"
    return f"{scenario.seconds:.0f} s, {steps}, {len(run.pulses):,} pulses; trips: {trips}", flaws
