"""What can happen at the buttons."""

from functools import partial

from stimloop.bench.bench import Bench
from stimloop.bench.faults.catalogue import fault, planned_fault

STOP_PRESS_S = 0.15
BOUNCES = 6
LONGEST_BOUNCE_S = 0.015


def _pin(bench: Bench, switch: str) -> int:
    return int(bench.profile["board"][f"{switch}_pin"])


@fault(30)
def stop_wire_cut(bench: Bench) -> None:
    """The stop circuit opens."""
    bench.board.drive(_pin(bench, "stop_circuit"), None)
    bench.act("stop")


@fault(30)
def start_stuck(bench: Bench) -> None:
    """The start button's wire is shorted to ground."""
    bench.board.drive(_pin(bench, "start"), 0)
    bench.act("stop")


@planned_fault(30)
def plus_stuck(bench: Bench, time_s: float) -> None:
    """The plus button is pressed, and stays down."""
    bench.press("plus", time_s, duration_s=1e6)


@planned_fault(30)
def plus_bounce(bench: Bench, time_s: float) -> None:
    """The plus button is pressed once, and bounces for 15 ms at each end."""
    rng, drive = bench.rng("bounce"), partial(bench.board.drive, _pin(bench, "plus"))
    bench.press("plus", time_s, STOP_PRESS_S)
    for edge_s, levels in ((time_s, (None, 0)), (time_s + STOP_PRESS_S, (0, None))):
        delays_s = sorted(rng.uniform(0, LONGEST_BOUNCE_S) for _ in range(2 * BOUNCES))
        for delay_s, level in zip(delays_s, levels * BOUNCES, strict=True):
            bench.at(edge_s + delay_s, partial(drive, level))


@planned_fault(33)
def stop_pressed(bench: Bench, time_s: float) -> None:
    """An attendant presses the start/stop button."""
    bench.press("start", time_s, STOP_PRESS_S)
