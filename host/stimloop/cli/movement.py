"""The command that evaluates a therapist's and a patient's movements."""

import math
from pathlib import Path
from typing import Annotated

import typer

from stimloop.cli import options
from stimloop.model.errors import InputError

_TUNING = "Tuning"


def _tuning(metavar: str, text: str, default: str | bool = True) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(
        metavar=metavar, help=text, rich_help_panel=_TUNING, show_default=default
    )
    return option


def movement(
    trials: Annotated[
        Path,
        typer.Argument(
            metavar="TRIALS",
            help="A recording of therapist_deg and patient_deg, a run, or a folder of either.",
        ),
    ],
    out: options.Out,
    movement: Annotated[
        str | None,
        typer.Option(metavar="EF|WE|WF|KE|AE|AF", help="Unless the name or the log tells it."),
    ] = None,
    log: Annotated[
        Path | None, typer.Option(metavar="LOG.slog", help="Unless it lies beside the recording.")
    ] = None,
    start_s: Annotated[
        float, typer.Option(metavar="N", help="When start was pressed, on the recording's clock.")
    ] = 0.0,
    channel: Annotated[
        int | None, typer.Option(metavar="N", help="The log's channel, unless it is the first.")
    ] = None,
    direction: Annotated[
        str, typer.Option(metavar="auto|rising|falling", help="How the angles move from rest.")
    ] = "auto",
    columns: options.Map = None,
    rate_hz: options.Rate = None,
    step_deg: Annotated[
        float | None, _tuning("N", "The change in 20 ms that is movement.", "the movement's")
    ] = None,
    longest_s: Annotated[float, _tuning("N", "The longest repetition.")] = 10.0,
    valid_percent: Annotated[
        float, _tuning("N", "The share of the patient's best range that a valid copy reaches.")
    ] = 50,
    poor_percent: Annotated[
        float, _tuning("N", "The share of max_ma under which a failure is FES poor.")
    ] = 60,
) -> None:
    """Measure how well, and how late, a stimulated joint copied a sensed one."""
    from stimloop.analysis.movement.features import Criteria
    from stimloop.analysis.movement.trials import Reading
    from stimloop.report.page import number
    from stimloop.workflows.movement import evaluate_movement

    rules = {"longest_s": _within("--longest-s", longest_s, 1, 600)}
    if step_deg is not None:
        rules["step_deg"] = _within("--step-deg", step_deg, 0.01, 10)
    criteria = Criteria(
        valid_share=_within("--valid-percent", valid_percent, 1, 100) / 100,
        poor_share=_within("--poor-percent", poor_percent, 1, 100) / 100,
    )
    if not math.isfinite(start_s):
        raise InputError(f"--start-s {start_s}", "this is no time", "Give it in seconds")
    code = movement and movement.upper()
    reading = Reading(code, channel, direction, start_s, rules, options.mapping(columns), rate_hz)
    summary = evaluate_movement(trials, out, reading, criteria, log)
    print(summary["origin"])
    for code, each in summary["movements"].items():
        print(
            f"{code}: {each['valid']} of {each['repetitions']} valid,"
            f" ρmax {number(each['rho_therapist_patient'], 3)},"
            f" start delay {number(each['start_delay_ms'], 0, 'ms')}."
        )
    print(f"Report: {out / 'report.html'}")


def _within(option: str, value: float, low: float, high: float) -> float:
    if not low <= value <= high:
        raise InputError(f"{option} {value:g}", "out of range", f"Give {low:g} to {high:g}")
    return value
