"""Marker trajectories from motion capture."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from stimloop.files import names
from stimloop.files.clock import find_clock, time_column
from stimloop.files.formats import read_tables
from stimloop.files.table import Column, Table, Values
from stimloop.model.errors import InputError


@dataclass(frozen=True)
class Markers:
    """A row of x, y, z for each time and marker, in the laboratory's axes. NaN is hidden."""

    path: Path
    time_s: Values
    positions_m: dict[str, Values]


def has_markers(path: str | PathLike[str]) -> bool:
    return any(map(_markers, read_tables(Path(path))[1]))


def read_markers(path: str | PathLike[str]) -> Markers:
    """Read the markers of a C3D, TRC or Vicon CSV file, or of any table with 'LHEE X (mm)'."""
    path = Path(path)
    for table in read_tables(path)[1]:
        if markers := _markers(table):
            clock = find_clock(path, table, time_column(table), None)
            positions_m = {label: _metres(path, xyz)[clock.rows] for label, xyz in markers.items()}
            return Markers(path, clock.time_s, positions_m)
    remedy = "Export the trajectories, with their unit, as C3D, TRC or Vicon CSV"
    raise InputError(path, "has no markers", remedy)


def _markers(table: Table) -> dict[str, list[Column]]:
    columns = [column for column in table.columns if column.is_coordinate]
    markers: dict[str, list[Column]] = {}
    for x in columns:
        if x.stem.endswith("_x"):
            xyz = [each for each in columns if each.stem[:-1] == x.stem[:-1]]
            label = x.name[: x.name.lower().rfind("x")].rstrip(" _.-")
            markers[label] = sorted(xyz, key=lambda each: each.stem)
    markers = {label: xyz for label, xyz in markers.items() if len(xyz) == 3}
    # Vicon puts the subject before each label, which matters only if there are several.
    short = {label.rpartition(":")[2]: xyz for label, xyz in markers.items()}
    return short if len(short) == len(markers) else markers


def _metres(path: Path, xyz: list[Column]) -> Values:
    for column in xyz:
        if column.flaw:
            raise InputError(path, *column.flaw)
    metres = np.column_stack([each.values * names.UNITS[each.unit].factor for each in xyz])
    # Some systems write a hidden marker as three zeros.
    metres[(metres == 0).all(axis=1) | np.isnan(metres).any(axis=1)] = np.nan
    return metres
