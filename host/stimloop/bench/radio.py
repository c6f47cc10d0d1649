"""The virtual ESP32's BLE stack, and the air between it and one host.

Packets cross only at connection events, a few each way. As on the real stack, a notification is
cut to the MTU without a word, and refused with ENOMEM while the buffers are full.
"""

import errno
import random
import uuid
from array import array
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from stimloop.bench.fakes import _calls as calls
from stimloop.bench.timeline import Timeline

LEAST_MTU = 23
NOTIFY_US = 150  # assumed
ADVERTISEMENT_BYTES = 31
HANG_UP_US = 150_000  # until the host has acknowledged it

_CONNECTED, _DISCONNECTED, _WRITTEN, _MTU_AGREED = 1, 2, 3, 21


@dataclass
class Characteristic:
    service: str
    uuid: str
    flags: int
    size: int = 20
    appends: bool = False
    value: bytearray = field(default_factory=bytearray)


class Radio:
    def __init__(self, timeline: Timeline, state: "array[int]") -> None:
        # The air, which a test may worsen.
        self.interval_us = 30_000
        self.packets_per_event = 6
        self.buffers = 12
        self.loss = 0.0  # the share of notifications that the host's system drops
        self.silent = False  # out of range, and not yet noticed

        self.characteristics: list[Characteristic] = []  # by handle
        self.advertisement: bytes | None = None  # with the scan response, while it advertises
        self.connected = False
        self.refused = 0  # notifications that found the buffers full
        self.handlers: dict[int, Callable[..., int | None]] = {
            calls.RADIO_ON: self._switch_on,
            calls.RADIO_REGISTER: self._register,
            calls.RADIO_BUFFER: self._set_buffer,
            calls.RADIO_ADVERTISE: self._advertise,
            calls.RADIO_EVENT: self._take_event,
            calls.RADIO_READ: self._read,
            calls.RADIO_NOTIFY: self._notify,
            calls.RADIO_DISCONNECT: self._hang_up,
        }
        self._timeline = timeline
        self._state = state
        self._rng = random.Random(0)
        self._top_mtu = self._mtu = LEAST_MTU
        self._connection = 0
        self._hung_up_on = 0
        self._events: deque[tuple[int, int, int]] = deque()
        self._writes: deque[tuple[int, bytes]] = deque()
        self._notifications: deque[bytes] = deque()
        self._hear: Callable[[bytes], object] = len
        self._lose: Callable[[], object] = int

    # What a host can do.

    def connect(self, hear: Callable[[bytes], object], lose: Callable[[], object]) -> bool:
        """Connect, if the board advertises. It is then heard until the connection is lost."""
        if self.advertisement is None or self.silent:
            return False
        self.advertisement = None
        self.connected = True
        self._hear, self._lose = hear, lose
        self._mtu = LEAST_MTU
        self._connection += 1
        self._announce(_CONNECTED)
        self._plan_event(self._connection)
        return True

    def agree_mtu(self, mtu: int) -> None:
        self._mtu = min(mtu, self._top_mtu)
        self._announce(_MTU_AGREED, self._mtu)
        if len(self._events) > 1 and self._events[-2][0] == _CONNECTED:
            # NimBLE can announce a prompt host's MTU before its connection.
            self._events[-2], self._events[-1] = self._events[-1], self._events[-2]

    def write(self, characteristic: str, data: bytes) -> None:
        if self.connected:
            handle = [each.uuid for each in self.characteristics].index(characteristic)
            self._writes.append((handle, data[: self._mtu - 3]))

    def disconnect(self) -> None:
        if self.connected:
            self.connected = False
            self._writes.clear()
            self._notifications.clear()
            self._announce(_DISCONNECTED)
            self._lose()

    def power_off(self) -> None:
        self.disconnect()
        self.advertisement = None
        self.characteristics = []
        self._events.clear()
        self._state[calls.RADIO_EVENTS] = 0

    def _plan_event(self, connection: int) -> None:
        def exchange() -> None:
            if self.connected and connection == self._connection:
                self._plan_event(connection)
                if not self.silent:
                    self._exchange()

        self._timeline.after(self.interval_us, exchange)

    def _exchange(self) -> None:
        for _ in range(self.packets_per_event):
            if self._writes:
                handle, data = self._writes.popleft()
                target = self.characteristics[handle]
                target.value = ((target.value if target.appends else bytearray()) + data)[
                    : target.size
                ]
                self._announce(_WRITTEN, handle)
            if self._notifications:
                data = self._notifications.popleft()
                if not self.loss or self._rng.random() >= self.loss:
                    self._hear(data)

    def _announce(self, event: int, detail: int = 0) -> None:
        self._events.append((event, self._connection, detail))
        self._state[calls.RADIO_EVENTS] = len(self._events)

    # Handlers.

    def _switch_on(self, top_mtu: int, *_: object) -> None:
        self.power_off()
        self._top_mtu = top_mtu

    def _register(self, flags: int, _b: int, _c: int, uuids: memoryview) -> int:
        service, own = (str(uuid.UUID(bytes=bytes(uuids[at : at + 16])[::-1])) for at in (0, 16))
        self.characteristics.append(Characteristic(service, own, flags))
        return len(self.characteristics) - 1

    def _set_buffer(self, handle: int, size: int, appends: int, _: object) -> None:
        self.characteristics[handle].size = size
        self.characteristics[handle].appends = bool(appends)

    def _advertise(self, size: int, _b: int, _c: int, data: memoryview) -> int:
        if max(size, len(data) - size) > ADVERTISEMENT_BYTES:
            return -errno.EINVAL
        self.advertisement = bytes(data)
        return 0

    def _hang_up(self, connection: int, *_: object) -> int:
        """As NimBLE's ble_gap_terminate, which refuses a second call until the host has gone."""
        if not self.connected or connection != self._connection:
            return 0
        if self._hung_up_on == connection:
            return -errno.EALREADY
        self._hung_up_on = connection

        def part() -> None:
            if self._connection == connection:
                self.disconnect()

        self._timeline.after(HANG_UP_US, part)
        return 1

    def _take_event(self, _a: int, _b: int, _c: int, into: memoryview) -> None:
        into[:] = array("H", self._events.popleft()).tobytes()
        self._state[calls.RADIO_EVENTS] = len(self._events)

    def _read(self, handle: int, _b: int, _c: int, into: memoryview) -> int:
        source = self.characteristics[handle]
        value = source.value
        into[: len(value)] = value
        if source.appends:
            source.value = bytearray()
        return len(value)

    def _notify(self, connection: int, _handle: int, _c: int, data: memoryview) -> int:
        if not self.connected or connection != self._connection:
            return -errno.ENOTCONN
        if len(self._notifications) >= self.buffers:
            self.refused += 1
            return -errno.ENOMEM
        self._notifications.append(bytes(data[: self._mtu - 3]))
        self._timeline.spend(NOTIFY_US)
        return 0
