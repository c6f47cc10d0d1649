"""XDF, in which LabRecorder saves Lab Streaming Layer streams."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from stimloop.files import limits
from stimloop.files.table import Column, Table


class _Complaints(logging.Handler):
    """pyxdf logs the damage that it meets, and goes on."""

    def emit(self, record: logging.LogRecord) -> None:
        raise ValueError(record.getMessage())


def read(path: Path) -> list[Table]:
    pyxdf = limits.library(path, "pyxdf")
    logger, complaints = logging.getLogger("pyxdf"), _Complaints(logging.ERROR)
    logger.addHandler(complaints)
    try:
        with path.open("rb") as file:
            streams, _ = pyxdf.load_xdf(file)
    finally:
        logger.removeHandler(complaints)
    streams = [each for each in streams if isinstance(each["time_series"], np.ndarray)]
    streams = [each for each in streams if len(each["time_stamps"]) > 1]
    start_s = min((stream["time_stamps"][0] for stream in streams), default=0)
    labels = [label for stream in streams for label, _ in _channels(stream)]
    limits.check_size(path, len(labels), 0)
    tables = []
    for stream in streams:
        columns = [Column("time_s", stream["time_stamps"] - start_s)]
        for (label, unit), values in zip(_channels(stream), stream["time_series"].T, strict=True):
            if label.isdigit() or labels.count(label) > 1:
                label = f"{stream['info']['name'][0]} {label}"
            columns.append(Column(label, values, unit))
        tables.append(Table(columns))
    return tables


def _channels(stream: Any) -> list[tuple[str, str]]:
    """Return each channel's label and unit. A stream need not describe them."""
    count = stream["time_series"].shape[1]
    try:
        described = stream["info"]["desc"][0]["channels"][0]["channel"]
        channels = [(each["label"][0] or "", each.get("unit", [""])[0] or "") for each in described]
    except (IndexError, KeyError, TypeError):
        channels = []
    return channels if len(channels) == count else [(str(at + 1), "") for at in range(count)]
