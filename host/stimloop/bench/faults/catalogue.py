"""The list of faults. A function's name is the fault's, and its docstring what users are told."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from stimloop.bench.bench import Bench
from stimloop.model.errors import InputError

Injector = Callable[[Bench], object]


class Need(NamedTuple):
    """What a run must have for a fault to strike."""

    what: str
    is_met: Callable[[Bench], bool]


ANY_RUN = Need("any run", lambda bench: True)


@dataclass(frozen=True)
class Fault:
    name: str
    hazard: int  # its row in docs/safety.md
    description: str
    need: Need
    arrange: Callable[[Bench, float], object]

    def plan(self, bench: Bench, time_s: float) -> None:
        if not self.need.is_met(bench):
            cause = f"this fault is for {self.need.what}"
            raise InputError(f"--fault {self.name}", cause, "Choose another from `stimloop faults`")
        bench.at(time_s, partial(bench.act, "fault"))
        self.arrange(bench, time_s)


FAULTS: dict[str, Fault] = {}


def fault(hazard: int, need: Need = ANY_RUN) -> Callable[[Injector], Injector]:
    """List a function that is called when the fault strikes."""

    def register(inject: Injector) -> Injector:
        def arrange(bench: Bench, time_s: float) -> None:
            bench.at(time_s, partial(inject, bench))

        arrange.__name__, arrange.__doc__ = inject.__name__, inject.__doc__
        planned_fault(hazard, need)(arrange)
        return inject

    return register


def planned_fault(
    hazard: int, need: Need = ANY_RUN
) -> Callable[[Callable[[Bench, float], object]], None]:
    """List a function that is called before power-on, with the time of the fault."""

    def register(arrange: Callable[[Bench, float], object]) -> None:
        name = arrange.__name__.replace("_", "-")
        FAULTS[name] = Fault(name, hazard, arrange.__doc__ or "", need, arrange)

    return register
