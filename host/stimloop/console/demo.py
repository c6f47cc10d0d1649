"""The firmware on the bench, worn by a simulated person who does as the guided steps ask."""

from pathlib import Path

from stimloop.console.attended import AttendedDevice
from stimloop.console.boards import Boards
from stimloop.model.profile import Profile
from stimloop.workflows.guided import Guide
from stimloop.workflows.wearer import Wearer, body_for, overheard


class Demo(Boards):
    simulated = True

    def __init__(self) -> None:
        super().__init__("the bench")
        self.body_for = body_for

    def connect(self, profile: Profile, chosen: str | None) -> AttendedDevice:
        self.wearer = Wearer(profile, self.body_for(profile))
        return AttendedDevice.bench(profile, body=self.wearer)

    def calibrate(
        self, device: AttendedDevice, path: Path, guide: Guide, checks_only: bool
    ) -> list[str]:
        with overheard(guide, device, self.wearer.hear) as aloud:
            return super().calibrate(device, path, aloud, checks_only)
