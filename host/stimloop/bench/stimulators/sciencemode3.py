"""RehaMove3 and P24, after their maker's documents (ScienceMode 3.2.4; P24 instructions 1.1).

Where those are silent, this is the choice that is hardest on a driver: nothing balances a pulse,
a full queue drops commands without a word, and a repeated init or the other level's stop is
refused. RehaMove3's 15 µs test pulses and the P24's measurements are not modelled.
"""

import random
import struct
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from stimcore.devices import MAX_CURRENT_MA, MODELS, Model
from stimcore.wire import sciencemode3 as wire
from stimloop.bench.stimulators.device import Delivery, VirtualStimulator

QUEUE_DEPTH = 10
KEEP_ALIVE_US = 2_000_000
HIGH_VOLTAGE_US = 40_000  # to switch it on or off


class Point(NamedTuple):
    duration_us: int
    current_ma: float


@dataclass
class Train:
    """What a channel repeats in mid-level mode."""

    points: list[Point]
    period_us: int
    ramp: int
    count: int = 0


class RefusedError(Exception):
    """Carries the result with which a command is turned down."""


def read_points(data: bytes, count: int) -> list[Point]:
    if len(data) != 4 * count:
        raise RefusedError(wire.PARAMETER_ERROR)
    return [Point(*wire.point_of(word)) for (word,) in struct.iter_unpack(">I", data)]


class TwoLevelStimulator(VirtualStimulator):
    line = wire.LINE
    model: Model
    overhead_us: int  # between two pulses
    data_selector: int
    facts: dict[int, bytes]  # replies that never change

    def __init__(self, rng: random.Random) -> None:
        super().__init__(rng, wire.Receiver())
        self.pulse_result = wire.OK  # another value makes every low-level pulse fail with it
        self._encoder = wire.Encoder(16)
        self._handlers: dict[int, Callable[[bytes], bytes]] = {
            wire.LOW_INIT: partial(self._init, wire.LOW_LEVEL),
            wire.LOW_PULSE: self._low_pulse,
            wire.LOW_STOP: partial(self._stop, {wire.LOW_LEVEL}),
            wire.MID_INIT: partial(self._init, wire.MID_READY),
            wire.MID_UPDATE: self._mid_update,
            wire.MID_STOP: partial(self._stop, {wire.MID_READY, wire.MID_RUNNING}),
            wire.MID_GET_DATA: self._mid_get_data,
            wire.GET_STATE: lambda _: bytes([self.state, 6 if self.state else 1]),
        }
        self._power_on()

    def _power_on(self) -> None:
        self.state = wire.IDLE
        self._queued = 0
        self._free_us = self._fed_us = self._now_us
        self._trains: dict[int, Train] = {}
        self._failed: set[int] = set()
        self._stops_all = False

    def _handle(self, body: bytes, intact: bool) -> None:
        sequence, command, data = body[0] >> 2, (body[0] & 3) << 8 | body[1], body[2:]
        known = command in self._handlers or command in self.facts
        if not intact:
            # The documents allow either way of saying so.
            if known and self._rng.random() < 0.5:
                self._refuse(sequence, command, data, wire.TRANSFER_ERROR)
            else:
                self._answer(sequence, wire.GENERAL_ERROR, wire.TRANSFER_ERROR)
        elif command == wire.RESET:
            self.restart()
        elif not known:
            self._answer(sequence, wire.UNKNOWN_COMMAND, wire.NO_SUCH_COMMAND)
        elif self._queued < QUEUE_DEPTH:
            self._queued += 1
            arrived_us = self._now_us + self.model.most_latency_us + self.extra_latency_us
            start_us = max(arrived_us, self._free_us)
            self._free_us = start_us + self._duration_us(command, data)
            self._at(start_us, partial(self._execute, sequence, command, data, self._free_us))

    def _duration_us(self, command: int, data: bytes) -> int:
        if command == wire.LOW_PULSE:
            starts = range(1, len(data) - 1, 4)
            return self.overhead_us + sum(data[at] << 4 | data[at + 1] >> 4 for at in starts)
        return HIGH_VOLTAGE_US if command in (wire.LOW_INIT, wire.LOW_STOP) else 0

    def _execute(self, sequence: int, command: int, data: bytes, end_us: int) -> None:
        self._queued -= 1
        try:
            reply = self.facts[command] if command in self.facts else self._handlers[command](data)
        except RefusedError as refusal:
            self._at(end_us, partial(self._refuse, sequence, command, data, refusal.args[0]))
        else:
            self._at(end_us, partial(self._answer, sequence, command + 1, wire.OK, reply))

    def _answer(self, sequence: int, command: int, result: int, data: bytes = b"") -> None:
        self._reply(self._encoder.frame(sequence, command, bytes([result]) + data))

    def _refuse(self, sequence: int, command: int, data: bytes, result: int) -> None:
        """A refusal is as long as the reply that it stands for."""
        if command == wire.LOW_PULSE:
            filler = self._pulse_report(self._index(data), failed=result == wire.ELECTRODE_ERROR)
        elif command == wire.MID_GET_DATA:
            filler = self._mid_report()
        else:
            filler = bytes(2 if command == wire.GET_STATE else len(self.facts.get(command, b"")))
        self._answer(sequence, command + 1, result, filler)

    def _require(self, *states: int) -> None:
        if self.state not in states:
            raise RefusedError(wire.NOT_INITIALISED)

    def _init(self, state: int, data: bytes) -> bytes:
        self._require(wire.IDLE)
        if len(data) != 1:
            raise RefusedError(wire.PARAMETER_ERROR)
        self.state = state
        self._stops_all = bool(data[0] & 1)
        self._voltage_off = state == wire.LOW_LEVEL and data[0] >> 1 & 7 == 1
        self._failed.clear()
        return b""

    def _stop(self, states: set[int], data: bytes) -> bytes:
        self._require(wire.IDLE, *states)
        self.state = wire.IDLE
        self._trains = {}
        return b""

    @staticmethod
    def _index(data: bytes) -> int:
        return wire.index_of(data[0]) if data else 0

    def _check(self, index: int, points: list[Point]) -> None:
        if index >= self.model.channels or any(abs(ma) > MAX_CURRENT_MA for _, ma in points):
            raise RefusedError(wire.PARAMETER_ERROR)

    def _low_pulse(self, data: bytes) -> bytes:
        self._require(wire.LOW_LEVEL)
        index = self._index(data)
        if not data or data[0] & 0x80:
            points = read_points(data[1:], (data[0] & 15) + 1 if data else 1)
            self._check(index, points)
            if self.pulse_result != wire.OK:
                raise RefusedError(self.pulse_result)
            if not self._voltage_off and not self._fire(index, points):
                raise RefusedError(wire.ELECTRODE_ERROR)
        return self._pulse_report(index, failed=False)

    def _fire(self, index: int, points: list[Point], strength: float = 1) -> bool:
        if index + 1 in self.loose_electrodes:
            return False
        if live := [point for point in points if point.current_ma and point.duration_us]:
            peak_ma = max(abs(ma) for _, ma in live) * strength
            width_us = sum(us for us, ma in live if ma * live[0].current_ma > 0)
            balanced = sum(us * ma for us, ma in live) == 0
            self.deliveries.append(Delivery(self._now_us, index + 1, peak_ma, width_us, balanced))
        return True

    def _mid_update(self, data: bytes) -> bytes:
        self._require(wire.MID_READY, wire.MID_RUNNING)
        trains = self._read_trains(data)
        self.state = wire.MID_RUNNING
        self._fed_us = self._now_us
        self._at(self._now_us + KEEP_ALIVE_US, self._expire)
        for index, train in trains.items():
            if running := self._trains.get(index):
                running.points, running.period_us = train.points, train.period_us
                trains[index] = running
            else:
                self._at(self._now_us, partial(self._repeat, index, train))
        self._trains = trains
        return b""

    def _read_trains(self, data: bytes) -> dict[int, Train]:
        trains, at = {}, 1
        for index in range(8):
            if data and data[0] >> index & 1:
                if len(data) < at + 3:
                    raise RefusedError(wire.PARAMETER_ERROR)
                shape, period = struct.unpack_from(">BH", data, at)
                count = (shape >> 4) + 1
                points = read_points(data[at + 3 : at + 3 + 4 * count], count)
                self._check(index, points)
                trains[index] = Train(points, (period >> 1) * (500 >> (period & 1)), shape & 15)
                at += 3 + 4 * count
        if at != len(data) or not all(train.period_us for train in trains.values()):
            raise RefusedError(wire.PARAMETER_ERROR)
        return trains

    def _repeat(self, index: int, train: Train) -> None:
        if self._trains.get(index) is not train:
            return
        train.count += 1
        if self._fire(index, train.points, min(1, train.count / (train.ramp + 1))):
            self._at(self._now_us + train.period_us, partial(self._repeat, index, train))
            return
        self._failed.add(index)
        del self._trains[index]
        if self._stops_all:
            self._trains = {}

    def _mid_get_data(self, data: bytes) -> bytes:
        self._require(wire.MID_READY, wire.MID_RUNNING)
        if data != bytes([self.data_selector]):
            raise RefusedError(wire.PARAMETER_ERROR)
        self._fed_us = self._now_us
        self._at(self._now_us + KEEP_ALIVE_US, self._expire)
        return self._mid_report()

    def _expire(self) -> None:
        if self.state == wire.MID_RUNNING and self._now_us - self._fed_us >= KEEP_ALIVE_US:
            self.state = wire.MID_READY
            self._trains = {}

    @abstractmethod
    def _pulse_report(self, index: int, *, failed: bool) -> bytes: ...

    @abstractmethod
    def _mid_report(self) -> bytes: ...


class RehaMove3(TwoLevelStimulator):
    model = MODELS["rehamove3"]
    overhead_us = 330
    data_selector = 2

    def __init__(self, rng: random.Random) -> None:
        super().__init__(rng)
        self.facts = {
            wire.GET_VERSION: bytes([2, 0, 0, 3, 2, 4]),
            wire.GET_DEVICE_ID: b"VIRTUALRM3",
            wire.GET_BATTERY: struct.pack(">BH", 100, 4100),
        }

    def _pulse_report(self, index: int, *, failed: bool) -> bytes:
        return bytes([index if failed else 0])

    def _mid_report(self) -> bytes:
        errors = sum(1 << index for index in self._failed)
        return bytes([self.data_selector, bool(self._trains) << 4 | errors])


class P24(TwoLevelStimulator):
    model = MODELS["p24"]
    overhead_us = 60
    data_selector = 4

    def __init__(self, rng: random.Random) -> None:
        super().__init__(rng)
        self.facts = {
            wire.GET_EXTENDED_VERSION: struct.pack(">6BIBB", 1, 0, 0, 4, 0, 0, 0, 1, 1),
            wire.GET_DEVICE_ID: b"VIRTUALP24",
        }

    def _pulse_report(self, index: int, *, failed: bool) -> bytes:
        return bytes([index >> 2 << 4 | index & 3, 0])

    def _mid_report(self) -> bytes:
        errors = sum(1 << 4 * index for index in self._failed).to_bytes(4, "little")
        return bytes([self.data_selector, sum(1 << index for index in self._trains)]) + errors
