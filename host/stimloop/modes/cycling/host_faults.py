"""Settings that a host changes in the middle of a ride."""

from functools import partial

from stimcore import records
from stimcore.modes.cycling import settings
from stimloop.bench.bench import Bench
from stimloop.bench.faults.catalogue import Need, planned_fault
from stimloop.bench.laptop import Laptop

RIDE = Need("cycling", lambda bench: bench.profile["mode"] == "cycling")
CRUISE = Need(
    "cycling with target_rpm",
    lambda bench: RIDE.is_met(bench) and bench.profile["cycling"]["target_rpm"] is not None,
)


def _adjust(bench: Bench, laptop: Laptop, setting: int, value: int) -> None:
    bench.act("adjust")
    laptop.request(records.ADJUST, setting, value)


def _watching(bench: Bench) -> Laptop:
    laptop = Laptop(bench)
    laptop.watch()
    return laptop


@planned_fault(37, CRUISE)
def target_raised(bench: Bench, time_s: float) -> None:
    """A host raises the target cadence as far as the profile allows."""
    top_crpm = 100 * settings.top_target(bench.profile["cycling"]["max_rpm"])
    bench.at(
        time_s, partial(_adjust, bench, _watching(bench), settings.ADJUST_TARGET_CRPM, top_crpm)
    )


@planned_fault(37, RIDE)
def balance_swung(bench: Bench, time_s: float) -> None:
    """A host favours one leg as far as it can from the start, and then the other."""
    balance = partial(_adjust, bench, _watching(bench), settings.ADJUST_BALANCE_PERCENT)
    percent = bench.rng("balance").choice([-1, 1]) * settings.MOST_BALANCE_PERCENT
    bench.at(bench.start_s, partial(balance, percent))
    bench.at(time_s, partial(balance, -percent))
