"""Turn changes to a ride into commands. A mode ignores a bad one, so they are judged here."""

import copy
from collections.abc import Mapping

from stimcore.fixed import CYCLE_CPCT
from stimcore.modes.cycling import settings as cycling
from stimcore.profile import validate
from stimcore.settings.fields import ProfileError
from stimloop.device.stored import position_of
from stimloop.device.transport import RefusedError
from stimloop.model.profile import Profile


def adjustments(
    profile: Profile,
    target_rpm: float | None,
    balance_percent: int | None,
    windows: Mapping[int, tuple[float, float]],
    cool_down: bool,
    muscle_delay_ms: int | None = None,
) -> list[tuple[int, int]]:
    """Return each command's target and argument, or refuse them all."""
    if target_rpm is not None and profile["cycling"]["target_rpm"] is None:
        raise RefusedError("This profile has no cadence control. Give it a target_rpm first.")
    given = {
        "target_rpm": target_rpm,
        "balance_percent": balance_percent,
        "muscle_delay_ms": muscle_delay_ms,
    }
    _check(profile, {key: value for key, value in given.items() if value is not None}, windows)

    commands = []
    if target_rpm is not None:
        commands.append((cycling.ADJUST_TARGET_CRPM, round(100 * target_rpm)))
    if balance_percent is not None:
        commands.append((cycling.ADJUST_BALANCE_PERCENT, int(balance_percent)))
    if muscle_delay_ms is not None:
        commands.append((cycling.ADJUST_DELAY_MS, int(muscle_delay_ms)))
    for number, window in windows.items():
        on_cpct, off_cpct = (round(100 * edge) % CYCLE_CPCT for edge in window)
        target = cycling.ADJUST_WINDOW + position_of(profile, number)
        commands.append((target, on_cpct * CYCLE_CPCT + off_cpct))
    if cool_down:
        commands.append((cycling.ADJUST_COOL_DOWN, 0))
    return commands


def _check(
    profile: Profile, values: Mapping[str, float], windows: Mapping[int, tuple[float, float]]
) -> None:
    changed = copy.deepcopy(profile)
    changed["cycling"].update(values, floor_rpm=None)  # a target may be set below the floor
    for number, (on, off) in windows.items():
        changed["channel"][position_of(profile, number)].update(
            on_percent=on, off_percent=off, on_before_flexion_deg=None
        )
    try:
        validate(changed)
    except ProfileError as error:
        raise RefusedError(f"{error.place[-1]}: {error.cause}. {error.remedy}.") from error
