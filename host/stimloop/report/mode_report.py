"""What each mode adds to a run's results. Each module here is a `ModeReport`."""

from importlib import import_module
from typing import Any, Protocol, cast

from stimloop.files.run import Run
from stimloop.report.page import Block


class ModeReport(Protocol):
    TITLE: str

    def summary(self, run: Run) -> dict[str, Any]:
        """Return more keys for summary.json."""

    def tiles(self, summary: dict[str, Any]) -> list[tuple[str, str]]:
        """Return the mode's headline figures."""

    def blocks(self, run: Run, summary: dict[str, Any]) -> list[Block]: ...


def report_for(mode: str) -> ModeReport:
    return cast(ModeReport, import_module(f"stimloop.modes.{mode}.report"))
