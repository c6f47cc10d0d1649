"""From hardware to a sample's values. A mode's module has `create(port, profile, stimulator)`."""

from stimcore import load

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from stimboard.drivers.stimulators.paced import Paced
    from stimboard.ports import Port
    from stimcore.records import Sample
    from stimcore.settings.fields import Profile

    class Senses(Protocol):
        """Senses with deadlines between ticks also have `service`, as a stimulator has."""

        def read(self, sample: Sample) -> None:
            """Set `values`, and `doubt` with its `culprit`, which are 0 on entry."""


def create(port: "Port", profile: "Profile", stimulator: "Paced") -> "Senses":
    senses: "Senses" = load("stimboard.senses." + profile["mode"]).create(port, profile, stimulator)
    return senses
