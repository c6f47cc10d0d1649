"""The `stimloop` command. Each module here is a thin layer over public functions.

Modules import NumPy and the like inside their commands, so that `--help` is quick.
"""

import logging
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from stimloop import __version__
from stimloop.cli import (
    bench,
    device,
    files,
    flash,
    gait,
    live,
    logs,
    movement,
    phase,
    profiles,
    tuning,
)
from stimloop.errors import StimloopError

BAD_INPUT = 2

COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Profiles": [profiles.init, profiles.check, profiles.calibrate],
    "Without hardware": [bench.sim, bench.replay, bench.faults, tuning.tune, device.virtual_board],
    "With a board": [
        flash.flash,
        device.scan,
        device.status,
        device.configure,
        device.start,
        device.stop,
        device.intensity,
        device.adjust,
        device.monitor,
        device.record,
        device.pull,
        device.trial,
    ],
    "With a stimulator on this computer": [live.bridge, live.run, live.tether],
    "Analysis": [
        phase.phase,
        gait.gait,
        gait.compare,
        movement.movement,
    ],
    "Files": [files.inspect, files.export, logs.report, logs.verify],
}

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for panel, commands in COMMANDS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"stimloop {__version__}")
        raise typer.Exit


@app.callback()
def _stimloop(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the release.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Functional electrical stimulation for cycling, EMG control and drop foot.

    Research software, not a medical device.
    """


class _Printer(logging.Handler):
    """Notes go with the results, so that standard error holds only an error."""

    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage())


def main(arguments: list[str] | None = None) -> None:
    logging.getLogger("stimloop").handlers = [_Printer()]
    try:
        app(arguments, prog_name="stimloop")
    except StimloopError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
