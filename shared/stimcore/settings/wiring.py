"""Checks that the pins and sensor addresses of a profile can all be wired."""

from stimcore.settings.chips import APOLLO3_FIXED_PINS, CHIPS, Chip
from stimcore.settings.common import Pin
from stimcore.settings.fields import ProfileError, Series, Table

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence
    from typing import Any

    from stimcore.settings.fields import Field, Place, Profile

_ORIGINAL_ESP32S = ("esp32", "esp32-psram")
_PSRAM_PINS = (16, 17)


def check_pins(profile: "Profile", schema: Table) -> None:
    chip = CHIPS[profile["board"]["chip"]]
    _check_abilities(profile, chip)
    users: "dict[int, Place]" = {}
    for place, field, pin in _pins(schema, profile, ()):
        usable = sorted(tuple(chip.pins) + tuple(chip.bare_inputs if field.driven else ()))
        if pin not in usable:
            cause = f"pin {pin} cannot do this on an {chip.label}"
            raise ProfileError(place, cause, "Use " + ", ".join(str(each) for each in usable))
        if pin in users:
            other = ".".join(str(part) for part in users[pin])
            raise ProfileError(place, f"pin {pin} is also {other}", "Give each its own pin")
        users[pin] = place


def check_chip(profile: "Profile", actual: str) -> None:
    """Refuse a profile for another chip, before its pins upset this one's flash or PSRAM."""
    pins = profile["board"]
    named = pins["chip"]
    if "other" in (named, actual) or named == actual:
        return
    if named in _ORIGINAL_ESP32S and actual in _ORIGINAL_ESP32S:
        used = [pins[key] for key in pins if key.endswith("_pin")] + pins.get("emg_pins", [])
        if not any(pin in used for pin in _PSRAM_PINS):
            return
    cause = f"the profile is for an {CHIPS[named].label}, not an {CHIPS[actual].label}"
    remedy = f'Set chip = "{actual}" under [board], and check the wiring against its pins'
    raise ProfileError(("board", "chip"), cause, remedy)


def check_addresses(profile: "Profile", wired: "Sequence[str]") -> None:
    users: "dict[tuple[int, int], str]" = {}
    for name in wired:
        sensor = profile["sensors"][name]
        if sensor["bus"] and profile["board"]["chip"] == "apollo3":
            raise ProfileError(("sensors", name, "bus"), "an Apollo3 has one bus", "Use an ESP32")
        other = users.setdefault((sensor["bus"], sensor["address"]), name)
        if other != name:
            cause = f"{other} has the same bus and address"
            remedy = "Use 0x28 for one and 0x29 (COM3 high) for the other, or another bus"
            raise ProfileError(("sensors", name, "address"), cause, remedy)


def _check_abilities(profile: "Profile", chip: Chip) -> None:
    pins = profile["board"]
    if len(pins.get("emg_pins", ())) > chip.counters:
        cause = f"an {chip.label} can count {chip.counters} EMG channels"
        raise ProfileError(("board", "chip"), cause, "Use an ESP32, which can count 8")
    if chip is not CHIPS["apollo3"]:
        return
    if profile["stimulator"]["model"] != "rehastim2":
        cause = "an Apollo3's UART is too slow for this stimulator"
        raise ProfileError(("stimulator", "model"), cause, "Use a RehaStim2, or an ESP32")
    for key, pin in APOLLO3_FIXED_PINS.items():
        if pins.get(key, pin) != pin:
            raise ProfileError(("board", key), "an Apollo3's image fixes this", "Leave it out")


def _pins(field: "Field", value: "Any", place: "Place") -> "Iterator[tuple[Place, Pin, int]]":
    if value is None:
        return
    if isinstance(field, Pin):
        yield place, field, value
    elif isinstance(field, Series):
        for index, item in enumerate(value):
            yield from _pins(field.item, item, place + (index,))
    elif isinstance(field, Table):
        for key in sorted(field.fields):
            yield from _pins(field.fields[key], value[key], place + (key,))
