"""From what a user calls a board to a way to it, and to its key."""

import re

from stimloop.device import keys
from stimloop.device.connection import Connection
from stimloop.device.transport import Transport
from stimloop.errors import InputError


def transport_to(address: str | None) -> Transport:
    if address and re.match(r"[/\\.]|COM\d+$", address, re.IGNORECASE):
        from stimloop.device.usb import Usb

        return Usb(address)
    from stimloop.device import ble

    if address:
        return ble.Ble(address)
    in_range = [each.name for each in ble.scan()]
    names = [name for name in in_range if name in keys.known_keys()] or in_range
    if len(names) > 1:
        raise InputError("--device", "several boards are in range", f"Name one: {', '.join(names)}")
    if not names:
        raise ble.not_found("Bluetooth")
    return ble.Ble(names[0])


def key_for(connection: Connection) -> bytes:
    name = connection.greeting["name"]
    if "key" in connection.greeting:
        key = bytes.fromhex(connection.greeting["key"])
        keys.remember_key(name, key)
        return key
    if name not in keys.known_keys():
        remedy = "Plug it in once, and run `stimloop status --device PORT`"
        raise InputError(name, "this computer is not paired with the board", remedy)
    return keys.known_keys()[name]
