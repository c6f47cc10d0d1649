"""What `stimloop inspect` prints: each column, and what it was taken for."""

from collections.abc import Iterator

import numpy as np

from stimloop.files.clock import time_column
from stimloop.files.recording import Reading, Recording
from stimloop.files.table import Column, Table, Values, shorten

HEADINGS = ("#", "Column", "Signal", "Least", "Most", "Missing")


def column_lines(reading: Reading) -> Iterator[str]:
    rows = [HEADINGS]
    columns = [(table, column) for table in reading.tables for column in table.columns]
    for number, (table, column) in enumerate(columns, 1):
        for meaning in _meanings(reading, table, column):
            rows.append((str(number), shorten(column.name), *meaning))
    widths = [max(len(row[at]) for row in rows) for at in range(len(HEADINGS))]
    yield f"{reading.path}: {reading.format}"
    for note in _leading_notes(reading):
        yield f"Note: {note}."
    yield ""
    for row in rows:
        cells = zip(row, "><<>>>", widths, strict=True)
        yield "  ".join(f"{cell:{side}{width}}" for cell, side, width in cells).rstrip()


def recording_lines(reading: Reading, recording: Recording) -> Iterator[str]:
    time_s = recording.time_s
    steps_ms = np.diff(time_s) * 1000
    yield ""
    yield (
        f"{len(time_s):,} samples from {time_s[0]:.6g} to {time_s[-1]:.6g} s"
        f" at {1000 / steps_ms.mean():.5g} Hz, timed by {reading.clock_source}."
    )
    if steps_ms.max() > 1.5 * steps_ms.min():
        yield f"The clock is uneven: steps of {steps_ms.min():.3g} to {steps_ms.max():.4g} ms."
    for name in sorted(recording.signals.keys() - reading.sources.keys()):
        least, most, _ = _summary(recording.signals[name])
        yield f"{name} runs from {least} to {most}."
    for note in recording.notes:
        if note not in _leading_notes(reading):
            yield f"Note: {note}."


def _leading_notes(reading: Reading) -> list[str]:
    """A log's own notes say what it lacks and whose run this is, so they come first."""
    return [note for table in reading.tables if table.profile for note in table.notes]


def _meanings(reading: Reading, table: Table, column: Column) -> list[tuple[str, str, str, str]]:
    if column.flaw:
        return [("(text)" if column.is_text else "(unusable)", "", "", "")]
    sources = reading.sources | ({"time_s": reading.time} if reading.time else {})
    meanings = [
        (shorten(name) + (" (twice)" if source.flaw else ""), *_summary(source.values))
        for name, source in sources.items()
        if source.column is column
    ]
    is_clock = not reading.time and column is time_column(table)
    return meanings or [("(clock)" if is_clock else "(not used)", *_summary(column.values))]


def _summary(values: Values) -> tuple[str, str, str]:
    missing = int(np.isnan(values).sum())
    if missing == len(values):
        return "", "", "all"
    return f"{np.nanmin(values) + 0:.6g}", f"{np.nanmax(values) + 0:.6g}", str(missing or "")
