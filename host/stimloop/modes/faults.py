"""Faults that a run can inject by name. The names are public, so none may change."""

import difflib
import math
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from stimloop.bench.faults import board, controls, link, motion, stimulator  # noqa: F401
from stimloop.bench.faults.catalogue import FAULTS
from stimloop.model.errors import InputError

__all__ = ["FAULTS", "Injection", "parse"]

# To import a file of faults is to list them.
for _file in sorted(Path(__file__).parent.glob("*/*faults.py")):
    import_module(f"stimloop.modes.{_file.parent.name}.{_file.stem}")


class Injection(NamedTuple):
    name: str
    time_s: float


def parse(text: str) -> Injection:
    """Read NAME@SECONDS."""
    name, _, seconds = text.partition("@")
    if name not in FAULTS:
        guesses = "".join(f"Try {near}. " for near in difflib.get_close_matches(name, FAULTS, 1))
        raise InputError(
            f"--fault {text}", "no such fault", f"{guesses}`stimloop faults` lists all"
        )
    try:
        time_s = float(seconds)
    except ValueError:
        time_s = math.nan
    if not math.isfinite(time_s):
        raise InputError(f"--fault {text}", "no time is given", f"Write it like {name}@12.5")
    return Injection(name, time_s)
