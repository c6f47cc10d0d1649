"""CSV files that are safe to open in a spreadsheet."""

import csv
import math
from collections.abc import Iterable, Mapping
from os import PathLike

import numpy as np

# A spreadsheet runs a cell that starts with one of these as a formula.
FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(path: str | PathLike[str], columns: Mapping[str, Iterable[object]]) -> None:
    """Write columns of equal length under their names. NaN and None become empty cells."""
    cells = [map(_cell, column) for column in columns.values()]
    with open(path, "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, columns))
        writer.writerows(zip(*cells, strict=True))


def _cell(value: object) -> object:
    if isinstance(value, float | np.floating):
        # Fifteen digits keep every decimal that was measured and drop the noise of arithmetic.
        return "" if math.isnan(value) else f"{value:.15g}"
    if isinstance(value, str):
        text = value.replace("\r\n", "\n").replace("\r", "\n")
        return "'" + text if text.lstrip().startswith(FORMULA_STARTS) else text
    return value
