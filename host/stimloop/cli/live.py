"""Commands that drive a stimulator on one of this computer's serial ports."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from stimcore.devices import MODELS
from stimloop.cli import options
from stimloop.cli.bench import print_outcome

StimulatorPort = Annotated[
    str, typer.Option("--port", metavar="PORT", help="The stimulator's serial port.")
]


def say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


@contextmanager
def until_interrupted() -> Iterator[None]:
    """Make Ctrl-C or a request to terminate the ordinary way to end, with all its tidying up."""
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        signal.signal(signal.SIGTERM, earlier)


def bridge(
    model: Annotated[str, typer.Option("--model", metavar="MODEL", help=", ".join(MODELS) + ".")],
    port: StimulatorPort,
    board: Annotated[
        str, typer.Option("--board", metavar="PORT", help="The UART that the board is wired to.")
    ] = "/dev/serial0",
    unit: Annotated[
        bool, typer.Option("--unit", help="Only print a systemd unit that does this from boot.")
    ] = False,
) -> None:
    """Join a board's UART to a stimulator's USB port, on a small Linux computer."""
    from stimloop.tether import bridge as bridging

    if unit:
        print(bridging.systemd_unit(model, board, port), end="")
        return
    with until_interrupted():
        bridging.bridge(model, board, port, say)


def run(profile: options.ProfilePath, port: StimulatorPort, out: options.Out) -> None:
    """Run the loop on a Raspberry Pi, with the sensors and buttons on its pins. Ctrl-C ends it."""
    from stimloop.workflows import linux_board

    with until_interrupted():
        _print_ending(linux_board.run(profile, port, out, say), out)


def tether(
    profile: options.ProfilePath,
    port: StimulatorPort,
    out: options.Out,
    boards: Annotated[
        list[str] | None,
        typer.Option(
            "--device",
            metavar="BOARD",
            help="A sensor board's name or Bluetooth address. May be repeated.",
            show_default="the one board in range",
        ),
    ] = None,
) -> None:
    """Run the loop on this computer, with the stimulator on USB and the sensors on boards."""
    from stimloop.workflows import tether as tethering

    with until_interrupted():
        _print_ending(tethering.tether(profile, boards or [None], port, out, say), out)


def _print_ending(summary: dict[str, Any] | None, out: Path) -> None:
    if summary is None:
        print("Nothing was started, so nothing was written.")
    else:
        print_outcome(summary, out)
