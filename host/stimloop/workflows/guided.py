"""Calibrate a profile on its wearer, step by step. A terminal or a page does the talking.

Each step takes the board and a Guide, and returns what it found or raises CheckFailedError.
"""

import os

from stimloop.device.device import Device
from stimloop.device.guided.currents import check_leads, find_currents
from stimloop.device.guided.guide import CheckFailedError, Guide
from stimloop.device.guided.sensors import check_sensors
from stimloop.files.profile import update_profile
from stimloop.modes.emg.guided import calibrate_emg

__all__ = ["CheckFailedError", "Guide", "calibrate"]


def calibrate(
    device: Device, profile: str | os.PathLike[str], guide: Guide, *, checks_only: bool = False
) -> list[str]:
    """Do the first-use checks, find the currents unless `checks_only`, and return the findings.

    The profile's file is rewritten after each step. The board will not start from the moment that
    this begins until all of it has passed.
    """
    guide.tell("Sending the profile to the board.")
    device.configure(profile, checked=False)
    steps = [check_sensors, check_leads] if checks_only else [check_sensors, find_currents]
    if device.profile["mode"] == "emg" and not checks_only:
        steps.insert(0, calibrate_emg)
    findings = []
    for step in steps:
        found = step(device, guide)
        if found.changes:
            update_profile(profile, found.changes)
        for finding in found.findings:
            guide.tell(finding)
        findings += found.findings
    device.configure(profile, checked=True)
    return findings
