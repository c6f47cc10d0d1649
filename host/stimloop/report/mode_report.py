"""What a mode adds to a run's results."""

from collections.abc import Callable
from typing import Any, NamedTuple

from stimloop.files.run import Run
from stimloop.report.page import Block

Summary = dict[str, Any]


class ModeReport(NamedTuple):
    title: str
    summary: Callable[[Run], Summary] = lambda run: {}  # more keys for summary.json
    tiles: Callable[[Summary], list[tuple[str, str]]] = lambda summary: []  # headline figures
    blocks: Callable[[Run, Summary], list[Block]] = lambda run, summary: []
