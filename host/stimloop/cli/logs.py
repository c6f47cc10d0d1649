"""Commands that read a board's log."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from stimloop.cli import options
from stimloop.cli.bench import print_outcome

LogPath = Annotated[Path, typer.Argument(metavar="LOG.slog", help="A log, as a board wrote it.")]


def report(log: LogPath, out: options.Out) -> None:
    """Write the summary and the report of a log."""
    from stimloop.report.run import report_log

    print_outcome(report_log(log, out), out)


def verify(log: LogPath) -> None:
    """Check that a log is undamaged and that its inputs give its doses. Exits 1 if not."""
    from stimloop import verification

    flaws = verification.verify(log)
    for flaw in flaws:
        print(f"{log}: {flaw}.", file=sys.stderr)
    if flaws:
        raise typer.Exit(1)
    print(f"{log} is undamaged, and its inputs give its doses.")
