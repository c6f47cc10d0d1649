"""Checks that the pins and sensor addresses of a profile can all be wired."""

from stimcore.settings.common import Pin
from stimcore.settings.fields import ProfileError, Series, Table

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence
    from typing import Any

    from stimcore.settings.fields import Field, Place, Profile

# Of the original ESP32's GPIOs, 1 and 3 carry the console and 6 to 11 the flash.
_ESP32_FULL = (0, 2, 4, 5, 12, 13, 14, 15, 16, 17, 18, 19, 21, 22, 23, 25, 26, 27, 32, 33)
_ESP32_BARE_INPUTS = (34, 35, 36, 37, 38, 39)


def check_pins(profile: "Profile", schema: Table) -> None:
    users: "dict[int, Place]" = {}
    for place, field, pin in _pins(schema, profile, ()):
        usable = _ESP32_FULL + (_ESP32_BARE_INPUTS if field.driven else ())
        if profile["board"]["chip"] == "esp32" and pin not in usable:
            choices = ", ".join(str(number) for number in usable)
            raise ProfileError(place, f"an ESP32's pin {pin} cannot do this", "Use " + choices)
        if pin in users:
            other = ".".join(str(part) for part in users[pin])
            raise ProfileError(place, f"pin {pin} is also {other}", "Give each its own pin")
        users[pin] = place


def check_addresses(profile: "Profile", wired: "Sequence[str]") -> None:
    users: "dict[tuple[int, int], str]" = {}
    for name in wired:
        sensor = profile["sensors"][name]
        other = users.setdefault((sensor["bus"], sensor["address"]), name)
        if other != name:
            cause = f"{other} has the same bus and address"
            remedy = "Use 0x28 for one and 0x29 (COM3 high) for the other, or another bus"
            raise ProfileError(("sensors", name, "address"), cause, remedy)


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
