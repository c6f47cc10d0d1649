"""The one way in for recordings."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stimloop.errors import InputError, unreadable


@dataclass(frozen=True)
class Recording:
    """Signals on one strictly rising clock. NaN marks a missing value."""

    path: Path
    time_s: NDArray[np.float64]
    signals: dict[str, NDArray[np.float64]]


def read_recording(
    path: str | PathLike[str],
    required: Iterable[str] = (),
    *,
    mapping: Mapping[str, str] | None = None,
    rate_hz: float | None = None,
) -> Recording:
    """Read a recording, and insist on the `required` signals."""
    try:
        frame = pd.read_csv(path).select_dtypes("number")
    except OSError as error:
        raise unreadable(path, error) from error
    except ValueError as error:
        raise InputError(path, "this is not a table", "Save it as CSV") from error
    signals = {str(name): frame[name].to_numpy(float, copy=True) for name in frame}
    signals |= {name: signals[old] for name, old in (mapping or {}).items() if old in signals}
    if rate_hz:
        signals["time_s"] = np.arange(len(frame)) / rate_hz
    for name in ("time_s", *required):
        if name not in signals or np.isnan(signals[name]).all():
            raise InputError(path, f"has no {name}", f"Name its column with --map {name}=COLUMN")
    time_s = signals.pop("time_s")
    if not (np.diff(time_s) > 0).all():
        raise InputError(path, "time_s does not rise", "Sort the rows by time")
    return Recording(Path(path), time_s, signals)
