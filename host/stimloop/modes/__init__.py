"""One folder for each mode. Code outside it asks the mode's object, and never compares its name."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from stimloop.model.profile import Profile

if TYPE_CHECKING:
    from stimloop.modes.mode import Mode


def mode_named(name: str) -> Mode:
    mode: Mode = import_module(f"{__name__}.{name}.mode").MODE
    return mode


def mode_of(profile: Profile) -> Mode:
    return mode_named(profile["mode"])
