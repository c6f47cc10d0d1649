"""Cycling, as the rest of the host sees it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from stimcore.modes.cycling.settings import legs
from stimloop.model.profile import Profile
from stimloop.modes.cycling.adjustments import adjustments
from stimloop.modes.cycling.cautions import opposing_windows, window_in_words
from stimloop.modes.mode import Mode

if TYPE_CHECKING:
    from stimloop.device.status import Status


_GAUGES = {"phase_percent": "phase_{}_percent", "cadence_rpm": "cadence_{}_rpm"}


class Cycling(Mode):
    def cautions(self, profile: Profile) -> list[str]:
        return [*opposing_windows(profile), *super().cautions(profile)]

    def in_words(self, profile: Profile) -> list[str]:
        windows = (
            f"  {each['number']} {each['muscle']}: {window_in_words(each)}"
            for each in profile["channel"]
        )
        return ["Windows, in the cycle of each muscle's own thigh:", *windows, ""]

    def adjustments(self, profile: Profile, *changes: Any) -> list[tuple[int, int]]:
        return adjustments(profile, *changes)

    def ride(self, profile: Profile) -> dict[str, Any]:
        keys = ("target_rpm", "balance_percent", "learn_timing")
        return {"legs": legs(profile)} | {key: profile["cycling"][key] for key in keys}

    def gauges(self, profile: Profile, status: Status) -> dict[str, float]:
        values: dict[str, float] = {}
        sides = legs(profile)
        for gauge, label in _GAUGES.items():
            readings = status.gauges.get(gauge) or [math.nan] * len(sides)
            if gauge == "cadence_rpm":  # which the board gives as 0 until it knows
                readings = [each or math.nan for each in readings]
            values |= dict(zip(map(label.format, sides), readings, strict=True))
        return values


MODE = Cycling(
    "cycling",
    "Cycling",
    labels={
        "target_rpm": "Target cadence",
        "floor_rpm": "Lowest target when tired",
        "max_rpm": "Top cadence",
        "muscle_delay_ms": "Muscle delay",
        "learn_timing": "Learn the delay while riding",
        "warm_up_s": "Warm-up",
        "work_s": "Work",
        "cool_down_s": "Cool-down",
    },
    starter_titles={
        "cycling": "Cycling: both quadriceps",
        "cycling-cruise": "Cycling: steady cadence",
        "cycling-six": "Cycling: six muscles",
        "cycling-sijobert": "Cycling: as Sijobert et al. 2019",
    },
)
