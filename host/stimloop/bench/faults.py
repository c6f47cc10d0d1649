"""Faults that a run can inject by name."""

import math
from collections.abc import Callable
from typing import NamedTuple

from stimloop.bench.bench import Bench
from stimloop.bench.bno055 import Bno055
from stimloop.bench.fakes import _calls as calls
from stimloop.errors import InputError

Injector = Callable[[Bench], object]

FAULTS: dict[str, Injector] = {}


class Injection(NamedTuple):
    name: str
    time_s: float


def parse(text: str) -> Injection:
    """Read NAME@SECONDS."""
    name, _, seconds = text.partition("@")
    if name not in FAULTS:
        raise InputError(f"--fault {text}", "no such fault", f"Use one of: {', '.join(FAULTS)}")
    try:
        time_s = float(seconds)
    except ValueError:
        time_s = math.nan
    if not math.isfinite(time_s):
        raise InputError(f"--fault {text}", "no time is given", f"Write it like {name}@12.5")
    return Injection(name, time_s)


def fault(injector: Injector) -> Injector:
    FAULTS[injector.__name__.replace("_", "-")] = injector
    return injector


def _first_sensor(bench: Bench) -> Bno055:
    if not bench.sensors:
        raise InputError("--fault", "this mode has no motion sensor", "Choose another fault")
    return next(iter(bench.sensors.values()))


@fault
def imu_frozen(bench: Bench) -> None:
    """A motion sensor repeats its last reading until it is restarted."""
    _first_sensor(bench).frozen = True


@fault
def imu_reset(bench: Bench) -> None:
    """A motion sensor falls back to its configuration mode, and reads zeros."""
    _first_sensor(bench).reset(bench.timeline.now_us, duration_us=0)


@fault
def imu_lost(bench: Bench) -> None:
    """A motion sensor stops answering."""
    _first_sensor(bench).connected = False


@fault
def stop_wire_cut(bench: Bench) -> None:
    """The stop circuit opens."""
    bench.board.drive(bench.profile["board"]["stop_circuit_pin"], None)


@fault
def uart_lost(bench: Bench) -> None:
    """The cable to the stimulator is pulled."""
    bench.board.line.sending_cut = bench.board.line.receiving_cut = True


@fault
def hang(bench: Bench) -> None:
    """The firmware enters an endless loop."""
    bench.board.stall(3_600_000_000)


@fault
def out_of_memory(bench: Bench) -> None:
    """The firmware raises MemoryError."""
    bench.board.fail_next_call(calls.OUT_OF_MEMORY)


@fault
def reboot(bench: Bench) -> None:
    """The board is reset."""
    bench.board.reset(calls.HARD_RESET)
