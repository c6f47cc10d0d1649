"""Reads both directions of a stimulator's line, and lists the pulses that were acknowledged."""

import struct

from stimcore.wire import sciencemode2, sciencemode3
from stimloop.bench.stimulators import Delivery
from stimloop.tether.frames import FrameCutter
from stimloop.tether.wiring import wiring_of

_Pulse = tuple[int, float, int]  # channel, mA, µs


class Witness:
    """A pulse has the time of its acknowledgement: the line tells nothing closer."""

    def __init__(self, model: str) -> None:
        self.deliveries: list[Delivery] = []
        wiring = wiring_of(model)
        self._commands = FrameCutter(wiring.receiver())
        self._replies = FrameCutter(wiring.receiver())
        self._pulses_in = self._listed_pulses if model == "rehastim2" else self._single_pulse
        self._channels: list[int] = []
        self._awaited: dict[bytes, list[_Pulse]] = {}  # by how their reply will begin

    def sent(self, data: bytes) -> None:
        for frame in self._commands.cut(data):
            if pulses := self._pulses_in(frame.command, frame.body[2:]):
                self._awaited[bytes([frame.body[0], frame.command + 1])] = pulses

    def received(self, data: bytes, time_us: int) -> None:
        for frame in self._replies.cut(data):
            pulses = self._awaited.pop(frame.body[:2], [])
            if frame.body[2:3] == b"\0":
                self.deliveries += [Delivery(time_us, *pulse, balanced=True) for pulse in pulses]

    def _listed_pulses(self, command: int, data: bytes) -> list[_Pulse]:
        if command == sciencemode2.INIT_LIST:
            self._channels = [bit + 1 for bit in range(8) if data[1] >> bit & 1]
        if command != sciencemode2.START_LIST:
            return []
        settings = zip(self._channels, struct.iter_unpack(">xHB", data), strict=True)
        return [(channel, ma, width_us) for channel, (width_us, ma) in settings if ma]

    def _single_pulse(self, command: int, data: bytes) -> list[_Pulse]:
        if command != sciencemode3.LOW_PULSE:
            return []
        width_us, current_ma = sciencemode3.point_of(int.from_bytes(data[1:5]))
        return [(sciencemode3.index_of(data[0]) + 1, current_ma, width_us)]
