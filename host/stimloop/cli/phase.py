"""The command that scores phase estimators."""

from pathlib import Path
from typing import Annotated

import typer

from stimloop.cli import options
from stimloop.cli.progress import progress_bar

METHODS_HELP = "tracker, bsgonio, bsgonio-published, gci, slds, hilbert, or all."


def phase(
    recording: Annotated[
        Path, typer.Argument(metavar="RECORDING", help="A recording, a log, or a folder of rides.")
    ],
    out: options.Out,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column", metavar="NAME", help="A thigh's angle; both by default. May be repeated."
        ),
    ] = None,
    method: Annotated[str, typer.Option(metavar="NAME", help=METHODS_HELP)] = "tracker",
    lead_ms: Annotated[int, typer.Option(metavar="N", help="Fire each event this early.")] = 0,
    pairs: options.Map = None,
    rate_hz: options.Rate = None,
) -> None:
    """Find out how exactly a method times the pedalling cycle."""
    from stimloop.workflows.phase import evaluate_phase

    with progress_bar("Following the legs") as progress:
        summary = evaluate_phase(
            recording,
            out,
            columns=columns or (),
            method=method,
            lead_ms=lead_ms,
            mapping=options.mapping(pairs),
            rate_hz=rate_hz,
            progress=progress,
        )
    for warning in summary["warnings"]:
        print(warning)
    for name, score in summary["methods"].items():
        if score["due"] > score["missed"]:
            print(
                f"{name}: 95 % of events within {score['absolute_loa']:.2f} % of a cycle;"
                f" of {score['due']} due, {score['missed']} missed and {score['extra']} extra."
            )
        elif score["due"]:
            print(f"{name}: missed all {score['due']} events.")
    print(f"Report: {out / 'report.html'}")
