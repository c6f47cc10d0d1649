"""Faults that a run can inject by name. The names are public, so none may change."""

import difflib
import math
from typing import NamedTuple

from stimloop.bench.faults import (
    board,  # noqa: F401
    controls,  # noqa: F401
    link,  # noqa: F401
    motion,  # noqa: F401
    stimulator,  # noqa: F401
)
from stimloop.bench.faults.catalogue import FAULTS
from stimloop.model.errors import InputError
from stimloop.modes.cycling import faults as cycling  # noqa: F401
from stimloop.modes.cycling import host_faults as settings  # noqa: F401
from stimloop.modes.dropfoot import faults as walking  # noqa: F401
from stimloop.modes.emg import faults as emg  # noqa: F401

__all__ = ["FAULTS", "Injection", "parse"]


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
