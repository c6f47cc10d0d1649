"""Each mode proposes; none delivers. A mode's module has `create(profile)`."""

from stimcore import load

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Protocol

    from stimcore.records import Dose, Sample
    from stimcore.settings.fields import Profile

    class Mode(Protocol):
        culprit: int  # the channel number behind the last reason; 0 if none in particular
        warning: bool  # set to have the warning sounded once; the loop clears it
        busy: bool  # the last step or the next is a long one, so the link only listens

        def restart(self) -> None:
            """Forget the past: the engine has just been armed, after an unknown time."""

        def propose(self, sample: Sample, allowed_ua: list[int], wish: Dose) -> int:
            """Set the currents wished for, which are 0 on entry. Return a reason to hold or trip.

            `allowed_ua` is what the gate would pass now. Widths and period keep their last values.
            """

        def adjust(self, target: int, value: int) -> None:
            """Change a setting during a run, or do nothing if it is unknown or out of bounds."""


def create(profile: "Profile") -> "Mode":
    mode: "Mode" = load("stimcore.modes." + profile["mode"] + ".mode").create(profile)
    return mode


def settings_of(mode: str) -> "Any":
    """Return a mode's settings module. stimcore.settings says what it holds."""
    return load("stimcore.modes." + mode + ".settings")
