"""A rig wires a body to the virtual sensors of one mode. Each module here is a `Rig`."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Protocol, cast

if TYPE_CHECKING:
    from stimcore.settings.fields import Profile
    from stimloop.bench.bench import Bench
    from stimloop.model.body import Body


class Rig(Protocol):
    """It may also have `prepare(scenario)`, to check or complete a scenario before it runs, and
    `findings(bench, run, pulses)`, which yields the monitor's findings for this mode alone.
    """

    REPLAY_RATE_HZ: int  # at which a recording is played
    ALSO_REPLAYED: tuple[str, ...]  # signals for the report, if a recording has them

    def signals(self, profile: Profile) -> list[str]:
        """Return the signals that a body or a recording must have."""

    def default_body(self, profile: Profile) -> Body: ...
    def attach(self, bench: Bench) -> None: ...


def rig_for(profile: Profile) -> Rig:
    return cast(Rig, import_module(f"stimloop.modes.{profile['mode']}.rig"))
