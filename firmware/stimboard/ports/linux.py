"""A Raspberry Pi, or another Linux board that Blinka knows. It has no counters, and so no EMG."""

import board

from stimboard.ports.adafruit import Hardware
from stimboard.ports.computer import Computer
from stimcore.profile import sensors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from stimboard.ports import Flash, Uart
    from stimcore.settings.fields import Profile


def has_pins() -> bool:
    return any(name[0] == "D" and name[1:].isdigit() for name in dir(board))


class LinuxBoard(Hardware, Computer):
    def __init__(self, files: "dict[str, bytes]", line: "Uart", log: "Flash") -> None:
        Hardware.__init__(self)
        Computer.__init__(self, files, line, log)

    def pin(self, number: int) -> "Any":
        """On a Pi, this is the GPIO's number and not its place on the header."""
        try:
            return getattr(board, f"D{number}")
        except AttributeError:
            raise OSError(f"this board has no GPIO {number}")

    def check_wiring(self, profile: "Profile") -> None:
        """Raise now for what the loop would only meet later, or take for a lost sensor."""
        pins = profile["board"]
        for key, number in pins.items():
            if key.endswith("_pin") and number is not None and not key.startswith(("uart", "i2c")):
                self.pin(number)
        for name in sensors(profile):
            number, address = profile["sensors"][name]["bus"], profile["sensors"][name]["address"]
            bus = self.i2c(number, pins[f"i2c{number}_scl_pin"], pins[f"i2c{number}_sda_pin"])
            try:
                bus.readfrom_mem_into(address, 0, bytearray(1))
            except OSError:
                raise OSError(f"sensor {name} does not answer at {address:#x} on bus {number}")
