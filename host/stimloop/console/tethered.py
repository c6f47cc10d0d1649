"""Visits with the stimulator on this computer's USB port, and the sensors on one board."""

from collections.abc import Iterator
from contextlib import contextmanager

from stimloop.console.attended import AttendedDevice
from stimloop.console.boards import Boards
from stimloop.device.device import Device as PlainDevice
from stimloop.model.errors import InputError
from stimloop.model.profile import Profile
from stimloop.modes import mode_of
from stimloop.tether.hosted_board import HostedBoard
from stimloop.workflows.device import Device


class Tethered(Boards):
    def __init__(self, address: str | None, stimulator_port: str) -> None:
        super().__init__(address)
        self._stimulator_port = stimulator_port

    def find(self) -> list[tuple[str, str]]:
        return [each for each in super().find() if each[0] != self._stimulator_port]

    @contextmanager
    def connect(self, profile: Profile, chosen: str | None) -> Iterator[AttendedDevice]:
        mode_of(profile).check_tetherable(profile, "The profile")
        if profile["board"]["sensors_only"]:
            remedy = "Take it out of the profile's text: the console tells the board itself"
            raise InputError("The profile", "it is not needed here", remedy, "board.sensors_only")
        with (
            Device.connect(self.address or chosen) as sensing,
            AttendedDevice(
                HostedBoard(profile, sensing, self._stimulator_port, _check_sensing)
            ) as device,
        ):
            yield device


def _check_sensing(sensing: PlainDevice, profile: Profile) -> None:
    mode_of(profile).check_sensor_board(sensing, profile)
