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
        def read(self, sample: Sample) -> None:
            """Set `values`, and `doubt` with its `culprit`, which are 0 on entry."""

        def service(self) -> int:
            """Do what is due between ticks. Return the µs until there may be more."""


NOTHING_DUE_US = 1_000_000


def create(port: "Port", profile: "Profile", stimulator: "Paced") -> "Senses":
    senses: "Senses" = load("stimboard.senses." + profile["mode"]).create(port, profile, stimulator)
    return senses
