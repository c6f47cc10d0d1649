"""MATLAB files up to version 7. Version 7.3 is HDF5."""

import math
from pathlib import Path

from scipy.io import loadmat, whosmat

from stimloop.files import limits
from stimloop.files.formats.arrays import tables_from
from stimloop.files.table import Table


def read(path: Path) -> list[Table]:
    with path.open("rb") as file:
        variables = whosmat(file)
        limits.check_size(path, len(variables), sum(math.prod(shape) for _, shape, _ in variables))
        return tables_from(path, loadmat(file, simplify_cells=True))
