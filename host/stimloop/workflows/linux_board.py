"""`stimloop run`: a Raspberry Pi with the sensors and buttons on its own pins."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from stimboard import senses
from stimboard.drivers.buttons import Buttons
from stimloop.files.profile import has_counters, load_profile
from stimloop.model.errors import InputError, StimloopError
from stimloop.tether.session import Say, Session
from stimloop.workflows.logs import report_session

if TYPE_CHECKING:
    from stimboard.ports import Port

_NO_PINS = "Blinka finds no pins on this computer. Use a Raspberry Pi, or `stimloop tether`."


def run(profile_path: Path, stimulator_port: str, out: Path, say: Say) -> dict[str, Any] | None:
    profile = load_profile(profile_path)
    if has_counters(profile):
        cause = "a Linux board has no pulse counters, which EMG needs"
        raise InputError(
            profile_path, cause, "Use an ESP32, alone or with `stimloop tether`", "mode"
        )
    if profile["board"]["sensors_only"]:
        cause = "this is a profile for `stimloop tether`"
        raise InputError(profile_path, cause, "Remove the key", "board.sensors_only")
    try:
        from stimboard.ports.linux import LinuxBoard, has_pins
    except ModuleNotFoundError as error:
        remedy = "pip install adafruit-blinka adafruit-circuitpython-bno055"
        raise StimloopError(f"{error}. Install it with: {remedy}") from error
    except (ImportError, RuntimeError) as error:
        raise StimloopError(_NO_PINS) from error
    if not has_pins():
        raise StimloopError(_NO_PINS)

    def make_port(*parts: Any) -> Port:
        port = LinuxBoard(*parts)
        try:
            port.check_wiring(profile)
        except (OSError, RuntimeError, ValueError) as error:
            remedy = "Give this board's own GPIO numbers, enable I2C, and check the wires"
            raise InputError(profile_path, str(error).splitlines()[0], remedy, "[board]") from error
        return port

    with Session(profile, stimulator_port, out, say, report_session) as session:
        session.run(make_port, senses.create, Buttons)
    return session.summary
