"""The report of `stimloop movement`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes

from stimloop.analysis.movement import study
from stimloop.analysis.movement.features import (
    ACCEPTABLE_RHO,
    FAILURES,
    UNEXPLAINED,
    VALID,
    Repetition,
    Shape,
    Trial,
)
from stimloop.analysis.movement.segments import MOVEMENTS, RATE_HZ, Floats
from stimloop.report.page import Block, Facts, Heading, Note, Plot, Table, number
from stimloop.report.plots import BLUE, GREEN, GREY, INK, ORANGE, new_figure

MOST_TRIALS_DRAWN = 24
MOST_PANELS = 30
PANEL_COLUMNS = 5

# Each figure's name, and its decimals.
NAMES = {
    "rho_therapist_patient": ("ρ therapist–patient", 3),
    "rho_therapist_atc": ("ρ therapist–ATC", 3),
    "rho_atc_current": ("ρ ATC–current", 3),
    "rho_current_patient": ("ρ current–patient", 3),
    "start_delay_ms": ("Start delay, ms", 0),
    "end_delay_ms": ("End delay, ms", 0),
    "range_ratio": ("Range ratio", 2),
    "velocity_ratio": ("Velocity ratio", 2),
    "area_ratio": ("Area ratio", 2),
}


def blocks(trials: Sequence[study.Evaluated], summary: Mapping[str, Any]) -> Iterator[Block]:
    yield Facts(
        [
            ("Repetitions", str(summary["repetitions"])),
            ("Success", number(summary["success_percent"], 1, "%")),
            ("Likeness, ρmax", number(summary["rho_therapist_patient"], 3)),
            ("Start delay", number(summary["start_delay_ms"], 0, "ms")),
            ("End delay", number(summary["end_delay_ms"], 0, "ms")),
        ]
    )
    yield Note(
        "Figures are medians over the valid repetitions. ρmax is high for any two bumps and blind"
        " to lateness, so read it with the delay, which runs from movement to movement."
    )
    for trial, repetitions in trials:
        if not repetitions:
            yield Note(f"No repetition was found in {trial.path}.", "warning")
    if any(trial.count is None for trial, _ in trials):
        yield Note("Without a log, counts and currents are unknown and failures have no cause.")
    yield from _tables(summary["movements"])
    if len(trials) > 1:
        yield from _distributions(study.by_movement(trials))
    for trial, repetitions in trials[:MOST_TRIALS_DRAWN]:
        yield Heading(f"{trial.path.name}: {trial.rules.label}")
        yield _overview(trial, repetitions)
        if len(trials) == 1:
            yield _panels(trial, repetitions[:MOST_PANELS])
            yield _repetition_table(repetitions)
    if len(trials) > MOST_TRIALS_DRAWN:
        yield Note(f"Only the first {MOST_TRIALS_DRAWN} trials are drawn. All of them count.")


def _cells(figures: Mapping[str, float]) -> list[str]:
    return [number(figures.get(key), digits) for key, (_, digits) in NAMES.items()]


def _tables(movements: Mapping[str, Any]) -> Iterator[Block]:
    unexplained = any(each["failures"][UNEXPLAINED] for each in movements.values())
    failures = [label for label in FAILURES if unexplained or label != UNEXPLAINED]
    yield Table(
        ["Movement", "Total", "Valid", *failures, "Success, %"],
        [
            [
                f"{movement}, {MOVEMENTS[movement].label}",
                each["repetitions"],
                each["valid"],
                *(each["failures"][label] for label in failures),
                number(each["success_percent"]),
            ]
            for movement, each in movements.items()
        ],
        "What became of the therapist's repetitions.",
    )
    yield Table(
        ["Movement", *(name for name, _ in NAMES.values())],
        [[movement, *_cells(each)] for movement, each in movements.items()],
        "Medians. Ratios are of patient to therapist, each relative to their own best range.",
    )
    yield Table(
        ["Movement", "Slowest quarter", "Second", "Third", "Fastest quarter"],
        [
            [movement, *map(_quartile_cell, each["by_velocity_quartile"])]
            for movement, each in movements.items()
        ],
        "ρmax of therapist and patient, by the velocity of the therapist's rise.",
    )


def _quartile_cell(quartile: Mapping[str, float]) -> str:
    rho = number(quartile["rho_therapist_patient"], 3)
    return rho if rho == number(None) else f"{rho} at {quartile['velocity_dps']:.0f}°/s"


def _distributions(movements: Mapping[str, list[Repetition]]) -> Iterator[Block]:
    figure, axes = new_figure(3, 3, height_in=7)
    for axis, (key, (name, _)) in zip(axes.flat, NAMES.items(), strict=True):
        _boxes(axis, {movement: study.values(each, key) for movement, each in movements.items()})
        axis.set_title(name, fontsize=10)
        if key.startswith("rho"):
            axis.axhline(ACCEPTABLE_RHO, color=GREY, linestyle="--", linewidth=1)
    yield Plot(figure, f"Valid repetitions by movement. The dashed line is {ACCEPTABLE_RHO}.")

    figure, axes = new_figure(1, len(movements), sharey=True, squeeze=False)
    for axis, (movement, repetitions) in zip(axes.flat, movements.items(), strict=True):
        quartiles = enumerate(study.by_velocity(repetitions), 1)
        _boxes(
            axis, {f"Q{n}": study.values(each, "rho_therapist_patient") for n, each in quartiles}
        )
        axis.set_title(movement, fontsize=10)
    axes[0, 0].set_ylabel(NAMES["rho_therapist_patient"][0])
    yield Plot(figure, "ρmax by quartile of the therapist's velocity. Q1 is the slowest.")


def _boxes(axis: Axes, groups: Mapping[str, list[float]]) -> None:
    axis.boxplot(
        list(groups.values()),
        tick_labels=list(groups),
        medianprops={"color": ORANGE, "linewidth": 2},
        boxprops={"color": INK},
        flierprops={"markersize": 3},
    )


def _draw(axis: Axes, trial: Trial, repetitions: Sequence[Repetition], span: slice) -> None:
    def curve(name: str, angle_deg: Floats, colour: str, shapes: list[Shape | None]) -> None:
        corners = [corner for shape in shapes if shape for corner in shape.corners]
        axis.plot(trial.time_s[span], angle_deg[span], color=colour, linewidth=1.2, label=name)
        axis.plot(trial.time_s[corners], angle_deg[corners], "o", color=colour, markersize=3.5)

    curve("therapist", trial.therapist_deg, BLUE, [each.therapist for each in repetitions])
    curve("patient", trial.patient_deg, ORANGE, [each.patient for each in repetitions])


def _overview(trial: Trial, repetitions: Sequence[Repetition]) -> Plot:
    rows = 1 if trial.count is None else 3
    figure, grid = new_figure(
        rows, height_in=1.8 + 0.7 * rows, sharex=True, squeeze=False, height_ratios=[3, 1, 1][:rows]
    )
    axes = grid[:, 0]
    _draw(axes[0], trial, repetitions, slice(None))
    for each in repetitions:
        if each.label != VALID:
            start_s, *_, end_s = trial.time_s[list(each.therapist.corners)]
            axes[0].axvspan(start_s, end_s, color=GREY, alpha=0.25, linewidth=0)
    axes[0].set_ylabel("Angle, °")
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    if trial.count is not None and trial.output_share is not None:
        axes[1].plot(trial.time_s, trial.count, color=GREEN, linewidth=0.8)
        axes[1].set_ylabel("ATC")
        axes[2].plot(trial.time_s, 100 * trial.output_share, color=INK, linewidth=0.8)
        axes[2].set_ylabel("Output, %")
    axes[-1].set_xlabel("Time, s")
    return Plot(figure, "Dots mark s1 to s4, and grey marks a repetition that failed.")


def _panels(trial: Trial, repetitions: Sequence[Repetition]) -> Plot:
    columns = min(len(repetitions), PANEL_COLUMNS)
    rows = -(-len(repetitions) // columns)
    figure, axes = new_figure(rows, columns, 0.5 + 1.7 * rows, sharey=True, squeeze=False)
    for index, (axis, each) in enumerate(zip(axes.flat, repetitions, strict=False)):
        s1, *_, s4 = each.therapist.corners
        s4 = max(s4, each.patient.corners.s4 if each.patient else 0)
        _draw(axis, trial, [each], slice(max(s1 - RATE_HZ // 2, 0), s4 + RATE_HZ // 2))
        axis.set_title(f"{index + 1}: {each.label}", fontsize=10)
    for axis in axes.flat[len(repetitions) :]:
        axis.set_visible(False)
    figure.supxlabel("Time, s", fontsize=10)
    figure.supylabel("Angle, °", fontsize=10)
    return Plot(figure, "The repetitions one by one.")


def _repetition_table(repetitions: Sequence[Repetition]) -> Table:
    return Table(
        ["", "Outcome", *(name for name, _ in NAMES.values())],
        [[n, each.label, *_cells(each.figures)] for n, each in enumerate(repetitions, 1)],
    )
