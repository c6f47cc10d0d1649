"""Check the sensors on the legs."""

from stimloop.device.device import Device
from stimloop.device.guided.guide import Guide, Step
from stimloop.device.guided.sensors import check_sensors
from stimloop.model.calibration import Calibration
from stimloop.model.profile import Profile


def sensing_steps(profile: Profile, checks_only: bool) -> list[Step]:
    return [_check_legs]


def _check_legs(device: Device, guide: Guide) -> Calibration:
    found = check_sensors(device, guide)
    if found.changes and device.profile["cycling"]["estimator"] == "slds":
        found.findings.append("The angles have a new zero, so train the SLDS again.")
    return found
