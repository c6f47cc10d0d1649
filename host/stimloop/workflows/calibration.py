"""Fit a profile to a person. Each mode's module has `calibrate(profile, recording)`.

It may also have `required(profile)`, the signals that the recording must hold.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from stimloop.files import read_recording
from stimloop.files.profile import load_profile, update_profile

if TYPE_CHECKING:
    from stimcore.settings.fields import Place


@dataclass
class Calibration:
    changes: dict[Place, object]  # such as {("channel", 0, "min_ma"): 12}
    findings: list[str]  # sentences for the user


def calibrate(
    profile: str | os.PathLike[str],
    recording: str | os.PathLike[str],
    *,
    mapping: Mapping[str, str] | None = None,
    rate_hz: float | None = None,
) -> list[str]:
    """Rewrite the profile from a recording, keeping its comments. Return what was found."""
    settings = load_profile(profile)
    mode = import_module(f"stimloop.modes.{settings['mode']}.calibration")
    required = mode.required(settings) if hasattr(mode, "required") else ()
    signals = read_recording(recording, required, mapping=mapping, rate_hz=rate_hz)
    found: Calibration = mode.calibrate(settings, signals)
    update_profile(profile, found.changes)
    return found.findings
