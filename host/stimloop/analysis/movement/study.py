"""Pool repetitions by movement, as the study's tables do."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from stimloop.analysis.movement.features import FAILURES, VALID, Repetition, Shape, Trial
from stimloop.analysis.movement.segments import MOVEMENTS, Corners

Evaluated = tuple[Trial, list[Repetition]]

FIGURES = (
    "rho_therapist_patient",
    "rho_therapist_atc",
    "rho_atc_current",
    "rho_current_patient",
    "start_delay_ms",
    "end_delay_ms",
    "range_ratio",
    "velocity_ratio",
    "area_ratio",
)
QUARTILES = 4


def by_movement(trials: Sequence[Evaluated]) -> dict[str, list[Repetition]]:
    pooled: dict[str, list[Repetition]] = {movement: [] for movement in MOVEMENTS}
    for trial, repetitions in trials:
        pooled[trial.movement] += repetitions
    return {movement: found for movement, found in pooled.items() if found}


def values(repetitions: Iterable[Repetition], figure: str) -> list[float]:
    """Return one figure of every valid repetition that has it."""
    found = (each.figures.get(figure, math.nan) for each in repetitions if each.label == VALID)
    return [value for value in found if math.isfinite(value)]


def by_velocity(repetitions: Iterable[Repetition]) -> list[list[Repetition]]:
    """Split the valid repetitions into quartiles of the therapist's velocity, slowest first."""
    valid = [each for each in repetitions if each.label == VALID]
    valid.sort(key=lambda each: each.therapist.velocity_dps)
    bounds = [len(valid) * quartile // QUARTILES for quartile in range(QUARTILES + 1)]
    return [valid[bounds[index] : bounds[index + 1]] for index in range(QUARTILES)]


def pool(repetitions: Sequence[Repetition]) -> dict[str, Any]:
    """Count the outcomes, and take the median of each figure."""
    labels = [each.label for each in repetitions]
    return {
        "repetitions": len(labels),
        "valid": labels.count(VALID),
        "failures": {label: labels.count(label) for label in FAILURES},
        "success_percent": 100 * labels.count(VALID) / len(labels) if labels else math.nan,
        **{figure: _median(values(repetitions, figure)) for figure in FIGURES},
    }


def summarise(trials: Sequence[Evaluated]) -> dict[str, Any]:
    movements = {
        movement: pool(repetitions) | {"by_velocity_quartile": _quartiles(repetitions)}
        for movement, repetitions in by_movement(trials).items()
    }
    return {
        **pool([each for _, repetitions in trials for each in repetitions]),
        "movements": movements,
        "trials": [
            {"path": trial.path, "movement": trial.movement, **pool(repetitions)}
            for trial, repetitions in trials
        ],
    }


def columns(trials: Sequence[Evaluated]) -> dict[str, list[object]]:
    """Return a table with a row for each repetition."""
    rows = [
        {"trial": str(trial.path), "movement": trial.movement, "repetition": number}
        | {"label": each.label}
        | {name: each.figures.get(name) for name in (*FIGURES, "peak_output_percent")}
        | _shape_cells("therapist", each.therapist, trial)
        | _shape_cells("patient", each.patient, trial)
        for trial, repetitions in trials
        for number, each in enumerate(repetitions, 1)
    ]
    return {name: [row[name] for row in rows] for name in rows[0]}


def _shape_cells(person: str, shape: Shape | None, trial: Trial) -> dict[str, object]:
    names = [*(f"{corner}_s" for corner in Corners._fields), *Shape._fields[1:]]
    cells = [*trial.time_s[list(shape.corners)], *shape[1:]] if shape else [None] * len(names)
    return {f"{person}_{name}": cell for name, cell in zip(names, cells, strict=True)}


def _quartiles(repetitions: Sequence[Repetition]) -> list[dict[str, float]]:
    return [
        {
            "velocity_dps": _median([each.therapist.velocity_dps for each in quartile]),
            "rho_therapist_patient": _median(values(quartile, "rho_therapist_patient")),
        }
        for quartile in by_velocity(repetitions)
    ]


def _median(numbers: Sequence[float]) -> float:
    return float(np.median(numbers)) if numbers else math.nan
