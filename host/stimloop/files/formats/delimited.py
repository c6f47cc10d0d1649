"""CSV and its relatives as people save them, which includes x-io's exports."""

import csv
import re
from itertools import chain, islice
from pathlib import Path

from stimloop.files import names
from stimloop.files.clock import is_time
from stimloop.files.table import Table
from stimloop.files.text import (
    COMMENTS,
    MISSING,
    Row,
    beginning,
    looks_numeric,
    read_rows,
    read_table,
)
from stimloop.model.errors import InputError

SEPARATORS = "\t;,| "
HEAD_ROWS = 200  # the header must lie within these
BODY_ROWS = 30  # so many rows of numbers on end are the table, not details above it


def read(path: Path) -> list[Table]:
    separator = _find_separator(path)
    rows = read_rows(path, separator)
    head = list(islice(rows, HEAD_ROWS))
    numeric = [any(map(looks_numeric, cells)) for _, cells in head]
    if not any(numeric):
        if len(head) == HEAD_ROWS:
            cause = f"holds no rows of numbers in its first {HEAD_ROWS}"
            raise InputError(path, cause, "Remove the rows above the column names")
        raise InputError(path, "holds no rows of numbers", "Export the recording again")
    header = _find_header(head, numeric)
    if header is None:
        first = numeric.index(True)
        width = max(len(cells) for _, cells in head[-BODY_ROWS:])
        return [read_table(path, [""] * width, chain(head[first:], rows), (), separator)]
    labels = head[header][1]
    if separator == " " and labels[0] in COMMENTS:
        del labels[0]
    labels[0] = labels[0].lstrip("#/% ")
    body = head[header + 1 :]
    units = body.pop(0)[1] if body and _is_units(body[0][1]) else []
    return [read_table(path, labels, chain(body, rows), units, separator)]


def _find_separator(path: Path) -> str:
    """Take the first separator that cuts numbers out of most lines."""
    start = beginning(path)
    if len(re.findall(r"[\x00-\x08\x0e-\x1a]", start)) > len(start) / 100 + 1:
        is_workbook = start.startswith(("PK", "ÐÏ"))
        cause = "this is a workbook or an archive" if is_workbook else "its format is not known"
        raise InputError(path, cause, "Save or export the recording as CSV")
    lines = [line for line in start.splitlines() if re.search(r"\d", line)]
    lines = lines[-BODY_ROWS:-1] or lines
    for separator in SEPARATORS:
        rows = [next(csv.reader([line.strip(" ")], delimiter=separator)) for line in lines]
        cut = [len(cells) > 1 and any(map(looks_numeric, cells)) for cells in rows]
        if any(cut) and sum(cut) >= len(cut) / 2:
            return separator
    return ","


def _find_header(head: list[Row], numeric: list[bool]) -> int | None:
    """Prefer the first row of words that names a clock, else the last above the numbers."""
    ends = (at for at in range(len(head)) if all(numeric[at : at + BODY_ROWS]))
    body = next(ends, len(head))
    last_numbers = head[len(head) - 1 - numeric[::-1].index(True)][1]
    needed = sum(map(looks_numeric, last_numbers))
    candidates: list[tuple[int, int]] = []
    for at, (_, cells) in enumerate(head[: body + 1]):
        words = [cell for cell in cells if cell.strip().lower() not in MISSING]
        timed = any(is_time(*names.split_unit(word)) for word in words)
        if timed and len(words) >= needed and (not numeric[at] or len(words) > 2):
            return at
        if numeric[at] or not words or (candidates and _is_units(cells)):
            continue
        if len(words) >= needed or not cells[0].startswith(COMMENTS):
            candidates.append((min(len(words), needed), at))
    if not candidates:
        return None
    filled, at = max(candidates)
    return at if filled > needed / 2 else None


def _is_units(cells: list[str]) -> bool:
    words = [cell for cell in cells if names.slug(cell)]
    if any(map(looks_numeric, cells)) or any(is_time(*names.split_unit(word)) for word in words):
        return False
    return not words or any(map(names.known_unit, words))
