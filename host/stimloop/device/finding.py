"""From what a user calls a board to a way to it, and to its key."""

import re
from contextlib import closing

from stimloop.device import keys
from stimloop.device.connection import BOOT_S, Connection
from stimloop.device.serial_line import PortBusyError
from stimloop.device.transport import STOP_BY_HAND, Transport
from stimloop.device.usb import Usb, slip_in_stop
from stimloop.model.errors import InputError, StimloopError


def transport_to(address: str | None) -> Transport:
    if address and re.match(r"[/\\.]|COM\d+$", address, re.IGNORECASE):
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


def stop_board(address: str | None) -> None:
    """Return once the board has confirmed. Every failure begins with how to stop it by hand."""
    try:
        transport = transport_to(address)
        transport.open(BOOT_S)
    except Exception as error:  # whatever it is, someone may be waiting for the pulses to end
        reason = f"No stop was sent. {error}"
        if isinstance(error, PortBusyError) and slip_in_stop(str(error.path)):
            reason = (
                f"A stop was sent to {error.path}, but another program is using that port and has"
                " the board's answer. See there that the run has ended."
            )
        raise StimloopError(f"{STOP_BY_HAND} {reason}") from error
    with closing(transport):
        Connection(transport).stop()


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
