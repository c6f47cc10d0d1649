"""The effect of stimulation in a group: a folder for each person, a file for each walk."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
from scipy import stats

from stimloop.analysis.bland_altman import Agreement, bland_altman
from stimloop.analysis.gait.effect import Comparison, compare_gait
from stimloop.analysis.gait.reference import Validation, known_mean, validate_gait
from stimloop.analysis.gait.strides import PARAMETERS
from stimloop.analysis.gait.vectors import Array
from stimloop.model.errors import InputError, unreadable

FILE_NAME = re.compile(r"(off|on|standing)(?:[-_ ](left|right))?(\.reference)?\.\w+", re.IGNORECASE)
LAYOUT = "Give each person a folder with off_left.csv and on_left.csv (or _right)"


@dataclass(frozen=True)
class Case:
    """One foot of one person."""

    person: str
    comparison: Comparison
    validations: tuple[Validation, Validation] | None  # off and on

    def reference_change_deg(self, parameter: str) -> float:
        if self.validations is None:
            return np.nan
        off, on = (known_mean(each.strides[parameter]) for each in self.validations)
        return on - off


@dataclass(frozen=True)
class GroupEffect:
    """The mean change over people, with its 95 % interval. Two feet count as one person."""

    people: int
    change_deg: float
    sd_deg: float
    low_deg: float
    high_deg: float


@dataclass(frozen=True)
class Study:
    path: Path
    cases: list[Case]

    def changes_deg(self, parameter: str) -> tuple[Array, Array]:
        """Return each case's change by the reference, or NaN, and by the sensor."""
        return (
            np.array([case.reference_change_deg(parameter) for case in self.cases]),
            np.array([case.comparison.effects[parameter].change_deg for case in self.cases]),
        )

    def group_effect(self, parameter: str) -> GroupEffect:
        people = np.array([case.person for case in self.cases])
        changes_deg = self.changes_deg(parameter)[1]
        means_deg = np.array([changes_deg[people == name].mean() for name in np.unique(people)])
        count, mean = len(means_deg), float(means_deg.mean())
        sd = float(means_deg.std(ddof=1)) if count > 1 else np.nan
        margin = float(stats.t.ppf(0.975, count - 1) * sd / np.sqrt(count))
        return GroupEffect(count, mean, sd, mean - margin, mean + margin)

    def effect_agreement(self) -> dict[str, Agreement]:
        return {name: bland_altman(*self.changes_deg(name)) for name in PARAMETERS}

    def stride_agreement(self) -> dict[str, Agreement]:
        """Pool the strides of every walk that has a reference."""
        pairs = [
            (validation.strides, walk.strides)
            for case in self.cases
            if case.validations
            for validation, walk in zip(
                case.validations, (case.comparison.off, case.comparison.on), strict=True
            )
        ]
        return {
            name: bland_altman(
                [value for reference, _ in pairs for value in reference[name]],
                [value for _, sensor in pairs for value in sensor[name]],
            )
            for name in PARAMETERS
        }


def compare_study(
    folder: str | PathLike[str],
    *,
    side: str | None = None,
    method: str = "default",
    markers: Sequence[str] | None = None,
    mapping: Mapping[str, str] | None = None,
    rate_hz: float | None = None,
    progress: Callable[[float], None] = lambda done: None,
) -> Study:
    """Compare everybody in a folder. `side` is for the files whose names give none."""
    folder = Path(folder)
    feet = [
        (person.name, named_side, files)
        for person in _entries(folder)
        if person.is_dir()
        for named_side, files in _files(person).items()
    ]
    if not feet:
        raise InputError(folder, "holds nobody's walks", LAYOUT)
    cases: list[Case] = []
    for person, named_side, files in feet:
        comparison = compare_gait(
            files["off"],
            files["on"],
            side=named_side or side,
            standing=files.get("standing"),
            method=method,
            mapping=mapping,
            rate_hz=rate_hz,
        )
        validations = None
        if "off.reference" in files:
            validations = (
                validate_gait(comparison.off, files["off.reference"], markers=markers),
                validate_gait(comparison.on, files["on.reference"], markers=markers),
            )
        cases.append(Case(person, comparison, validations))
        progress(len(cases) / len(feet))
    return Study(folder, cases)


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise unreadable(folder, error) from error


def _files(person: Path) -> dict[str, dict[str, Path]]:
    """Return the files of each side by their role. A folder of results holds none."""
    sides: dict[str, dict[str, Path]] = {}
    for path in _entries(person):
        if match := FILE_NAME.fullmatch(path.name):
            role, side, reference = (part.lower() for part in match.groups(""))
            first = sides.setdefault(side, {}).setdefault(role + reference, path)
            if first != path:
                raise InputError(path, f"{first.name} is the same walk by its name", "Keep one")
    if not sides and not (person / "summary.json").exists():
        raise InputError(person, "holds no walks", f"{LAYOUT}, or move this folder away")
    for side, files in sides.items():
        needed = ["off", "on"]
        if files.keys() & {"off.reference", "on.reference"}:
            needed += ["off.reference", "on.reference"]
        for role in needed:
            if role not in files:
                raise InputError(
                    person, f"has no {role} file for the {side or 'same'} foot", LAYOUT
                )
    return sides
