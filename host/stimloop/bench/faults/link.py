"""Faults of the link to a host."""

from functools import partial

from stimcore import records
from stimcore.wire import link as wire
from stimloop.bench.bench import Bench
from stimloop.bench.faults.catalogue import planned_fault
from stimloop.bench.laptop import Laptop
from stimloop.device.protocol import STOP

_BETWEEN_US = 150_000  # one request and the next
_CUT_BYTES = 20


@planned_fault(26)
def link_lost(bench: Bench, time_s: float) -> None:
    """A laptop that only watches goes out of range. The run should go on."""
    Laptop(bench).watch()
    bench.at(time_s, partial(setattr, bench.board.radio, "silent", True))


@planned_fault(26)
def host_frozen(bench: Bench, time_s: float) -> None:
    """A laptop takes the run over at its start and supervises it, then freezes while connected."""
    laptop = Laptop(bench)
    laptop.watch()

    def stop() -> None:
        laptop.send(STOP)
        bench.timeline.after(_BETWEEN_US, partial(bench.act, "stop"))
        bench.timeline.after(2 * _BETWEEN_US, start)

    def start() -> None:
        bench.act("arm")
        laptop.request(records.START, wire.SUPERVISED)
        laptop.keep_beating()

    bench.at(bench.start_s + _BETWEEN_US / 1e6, stop)
    bench.at(time_s, partial(setattr, laptop, "frozen", True))


@planned_fault(27)
def stranger(bench: Bench, time_s: float) -> None:
    """A laptop with the wrong key asks for full intensity, and to start."""
    laptop = Laptop(bench, key=bytes(wire.KEY_BYTES))

    def ask() -> None:
        laptop.request(records.SET_INTENSITY, 0, 100)
        laptop.request(records.START)

    bench.at(time_s, partial(laptop.connect, ask))


@planned_fault(28)
def command_replayed(bench: Bench, time_s: float) -> None:
    """A command for full intensity, given and undone before the run, comes again: whole and cut."""
    laptop = Laptop(bench)

    def set_intensity(percent: int) -> None:
        bench.act("intensity", percent)
        laptop.request(records.SET_INTENSITY, 0, percent)

    def give_and_undo() -> None:
        set_intensity(100)
        bench.timeline.after(_BETWEEN_US, partial(set_intensity, 0))

    def replay() -> None:
        _hello, command, _undo = laptop.lines
        laptop.send(command)
        laptop.send(command[:_CUT_BYTES] + b"\n")

    laptop.connect(give_and_undo)
    bench.at(time_s, replay)
