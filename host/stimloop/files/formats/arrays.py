"""Tables from the named arrays of MAT, HDF5 and JSON files."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path

import numpy as np

from stimloop.files import limits, names
from stimloop.files.clock import time_column
from stimloop.files.table import Column, Table, Values

RATE_WORDS = ("fs", "rate", "ratehz", "samplerate", "samplingrate", "samplingfrequency", "srate")
SMALL = 16  # shorter arrays are settings, such as a rotation matrix


def tables_from(path: Path, tree: Mapping[str, object]) -> list[Table]:
    """Make a table of the arrays of each length. A matrix gives 'name 1', 'name 2' and so on."""
    leaves = dict(islice(_leaves(path, tree, ()), limits.MAX_ARRAYS + 1))
    limits.check_arrays(path, len(leaves))
    limits.check_size(path, 0, sum(array.size for array in leaves.values()))
    uses = Counter(route[-1] for route in leaves)
    tables: dict[int, Table] = {}
    rates = {}
    width = 0
    for route, array in leaves.items():
        name = route[-1] if uses[route[-1]] == 1 else ".".join(route)
        limits.check_name(path, name)
        if array.ndim == 0 and names.key(route[-1]) in RATE_WORDS:
            rates[name] = float(array)
        if array.ndim not in (1, 2) or not array.size:
            continue
        width += min(array.shape) if array.ndim == 2 else 1
        limits.check_size(path, width, 0)
        table = tables.setdefault(max(array.shape), Table([]))
        if array.ndim == 1:
            table.columns.append(Column(name, array))
            continue
        stem, unit = names.split_unit(name)
        for number, values in enumerate(array.T if len(array) >= len(array.T) else array, 1):
            table.columns.append(Column(f"{name} {number}", values, unit, f"{stem}_{number}"))
    long = [table for table in tables.values() if len(table) > SMALL]
    if len(rates) == 1 and len(long) == 1 and not time_column(long[0]):
        name, long[0].rate_hz = rates.popitem()
        long[0].notes.append(f"{name} is taken to be the sample rate")
    return list(tables.values())


def _leaves(
    path: Path, tree: Mapping[str, object], route: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], Values]]:
    limits.check_depth(path, len(route))
    for name, item in tree.items():
        if isinstance(item, Mapping):
            yield from _leaves(path, item, (*route, name))
        elif isinstance(item, int | float) or (
            isinstance(item, np.ndarray | np.number) and item.dtype.kind in "biuf"
        ):
            yield (*route, name), np.squeeze(item)
