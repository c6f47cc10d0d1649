"""Calibrate a profile on its wearer, step by step. A terminal or a page does the talking.

Each step takes the board and a Guide, and returns what it found or raises CheckFailedError.
"""

import os

from stimloop.device.device import Device
from stimloop.device.guided.currents import check_leads, find_currents
from stimloop.device.guided.guide import CheckFailedError, Guide
from stimloop.files.profile import update_profile
from stimloop.modes import mode_of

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
    steps = mode_of(device.profile).sensing_steps(device.profile, checks_only)
    steps.append(check_leads if checks_only else find_currents)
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
