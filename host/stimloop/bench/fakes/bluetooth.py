"""As much of MicroPython's `bluetooth` as a peripheral needs. Follows extmod/modbluetooth.c."""

import array
import binascii

import _calls
from _bench import call, state

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_EPERM = 1
_handlers: "list[Any]" = []
_event = array.array("H", [0, 0, 0])
_details = [0, 0]  # like the real tuple, valid only during the call
_value = bytearray(512)


def UUID(text: str) -> bytes:  # noqa: N802
    return bytes(reversed(binascii.unhexlify(text.replace("-", ""))))


def deliver_events() -> None:
    while state[_calls.RADIO_EVENTS]:
        call(_calls.RADIO_EVENT, 0, 0, 0, _event)
        _details[0], _details[1] = _event[1], _event[2]
        for handler in _handlers:
            handler(_event[0], _details)


class BLE:
    def __init__(self) -> None:
        self._active = False

    def active(self, on: bool) -> None:
        self._active = on

    def config(self, *, gap_name: str, mtu: int) -> None:
        if not self._active:
            raise OSError(_EPERM)
        call(_calls.RADIO_ON, mtu)

    def irq(self, handler: "Any") -> None:
        _handlers[:] = [handler]

    def gatts_register_services(self, services: "Any") -> "list[list[int]]":
        return [
            [call(_calls.RADIO_REGISTER, flags, 0, 0, service + uuid) for uuid, flags in members]
            for service, members in services
        ]

    def gatts_set_buffer(self, handle: int, size: int, append: bool) -> None:
        call(_calls.RADIO_BUFFER, handle, size, int(append))

    def gatts_read(self, handle: int) -> bytes:
        return bytes(memoryview(_value)[: call(_calls.RADIO_READ, handle, 0, 0, _value)])

    def gatts_notify(self, connection: int, handle: int, data: "Any") -> None:
        call(_calls.RADIO_NOTIFY, connection, handle, 0, data)

    def gap_advertise(self, interval_us: int, data: bytes, resp_data: bytes) -> None:
        call(_calls.RADIO_ADVERTISE, len(data), 0, 0, data + resp_data)

    def gap_disconnect(self, connection: int) -> bool:
        return bool(call(_calls.RADIO_DISCONNECT, connection))
