"""What can happen to a rider and a trike."""

from stimloop.bench.bench import Bench
from stimloop.bench.faults.catalogue import Need, fault
from stimloop.modes.cycling.rider import Rider

RIDER = Need("the built-in rider", lambda bench: isinstance(bench.body, Rider))


def _rider(bench: Bench) -> Rider:
    assert isinstance(bench.body, Rider)
    return bench.body


@fault(6, RIDER)
def back_pedal(bench: Bench) -> None:
    """The crank is turned backwards at 30 rpm."""
    _rider(bench).back_pedal()


@fault(7, RIDER)
def spasm(bench: Bench) -> None:
    """The legs resist, and halve the cadence in 200 ms."""
    _rider(bench).spasm()


@fault(7, RIDER)
def clonus(bench: Bench) -> None:
    """The right leg shakes at 6 Hz for 3 s."""
    _rider(bench).clonus()


@fault(8, RIDER)
def crank_locked(bench: Bench) -> None:
    """The crank stops dead."""
    _rider(bench).lock_crank()


@fault(9, RIDER)
def chain_off(bench: Bench) -> None:
    """The load and the flywheel are gone."""
    _rider(bench).drop_chain()


@fault(10, RIDER)
def fatigue(bench: Bench) -> None:
    """Every muscle fades to a fifth of its force over 10 s."""
    _rider(bench).exhaust()
