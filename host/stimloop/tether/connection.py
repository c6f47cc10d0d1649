"""Open a stimulator's port, and make sure that the right device answers before anything runs."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from stimboard.drivers import stimulators
from stimboard.ports.computer import Computer
from stimcore import reasons
from stimcore.records import Dose
from stimloop.device.serial_line import SerialLine
from stimloop.model.profile import Profile
from stimloop.tether.wiring import silent, wiring_of, wrong_device

_PATIENCE_S = 2.0  # a RehaStim2 calls every 0.5 s


@contextmanager
def stimulator_line(profile: Profile, port: str) -> Iterator[SerialLine]:
    """Yield the line to the profile's stimulator, and leave that stopped on every way out."""
    wiring = wiring_of(profile["stimulator"]["model"])
    with SerialLine(port, wiring.line, flow_control=wiring.flow_control) as line:
        try:
            if absence := _greet(profile, line):
                trouble = wrong_device if absence == reasons.WRONG_STIMULATOR else silent
                raise line.broken or trouble(port, wiring)
            yield line
        finally:
            line.write(wiring.stop_frame)


def _greet(profile: Profile, line: SerialLine) -> int:
    """Let the driver link up, with nothing but silence to send. Return why it could not."""
    driver = stimulators.create(Computer({}, line, log=None), profile)
    silence = Dose([channel["width_us"] for channel in profile["channel"]], 0)
    driver.stop()
    deadline_s = time.monotonic() + _PATIENCE_S
    while not driver.ready:
        if line.broken or time.monotonic() > deadline_s:
            return driver.absence
        driver.accept(silence)
        driver.service()
        driver.clear()  # an error left over from before is for the run itself to meet
        time.sleep(0.002)
    return reasons.NONE
