"""Visits with the stimulator on this computer's USB port, and the sensors on one board."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from stimloop.console.attended import AttendedDevice
from stimloop.console.boards import Boards
from stimloop.device.device import Device
from stimloop.model.errors import InputError
from stimloop.tether.hosted_board import HostedBoard
from stimloop.workflows.tether import check_tetherable

if TYPE_CHECKING:
    from stimcore.settings.fields import Profile


class Tethered(Boards):
    def __init__(self, address: str | None, stimulator_port: str) -> None:
        super().__init__(address)
        self._stimulator_port = stimulator_port

    def find(self) -> list[tuple[str, str]]:
        return [each for each in super().find() if each[0] != self._stimulator_port]

    @contextmanager
    def connect(self, profile: Profile, chosen: str | None) -> Iterator[AttendedDevice]:
        check_tetherable(profile, "The profile")
        if profile["board"]["sensors_only"]:
            remedy = "Take it out of the profile's text: the console tells the board itself"
            raise InputError("The profile", "it is not needed here", remedy, "board.sensors_only")
        with (
            Device.connect(self.address or chosen) as sensing,
            AttendedDevice(HostedBoard(profile, sensing, self._stimulator_port)) as device,
        ):
            yield device
