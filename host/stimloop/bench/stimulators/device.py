"""What every virtual stimulator has: a serial line, an agenda, electrodes and ways to fail."""

import heapq
import itertools
import random
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from stimcore.wire.framing import Receiver


class Delivery(NamedTuple):
    """One pulse at the electrodes."""

    time_us: int
    channel: int  # from 1
    current_ma: float
    width_us: int
    balanced: bool


class VirtualStimulator(ABC):
    """Times are µs from power-on. A fault strikes at the time last given to `advance`."""

    line: tuple[int, str | None, int]  # baud, parity, stop bits

    def __init__(self, rng: random.Random, receiver: Receiver) -> None:
        self.outbox = bytearray()
        self.deliveries: list[Delivery] = []
        self.loose_electrodes: set[int] = set()
        self.extra_latency_us = 0
        self.replies_to_lose = 0
        self._rng = rng
        self._receiver = receiver
        self._now_us = 0
        self._agenda: list[tuple[int, int, Callable[[], None]]] = []
        self._tickets = itertools.count()  # keeps simultaneous events in order

    def advance(self, time_us: int) -> None:
        agenda = self._agenda
        while agenda and agenda[0][0] <= time_us:
            self._now_us, _, action = heapq.heappop(agenda)
            action()
        if time_us > self._now_us:
            self._now_us = time_us

    def receive(self, data: bytes | bytearray | memoryview, time_us: int) -> None:
        """Take bytes whose last arrives at time_us, which may lie ahead."""
        arrived = bytes(data)
        self._at(max(time_us, self._now_us), lambda: self._parse(arrived))

    def detach_electrode(self, channel: int) -> None:
        """The device finds out when it next tries a pulse there."""
        self.loose_electrodes.add(channel)

    def restart(self) -> None:
        """Lose power for a moment, and with it everything that was under way."""
        self._agenda.clear()
        self._power_on()

    def _at(self, time_us: int, action: Callable[[], None]) -> None:
        heapq.heappush(self._agenda, (time_us, next(self._tickets), action))

    def _parse(self, data: bytes) -> None:
        receiver, at = self._receiver, 0
        while at < len(data):
            at = receiver.feed(data, at, len(data))
            if receiver.size >= 2:
                self._handle(bytes(receiver.body[: receiver.size]), receiver.intact)

    def _reply(self, frame: bytes | memoryview) -> None:
        if self.replies_to_lose:
            self.replies_to_lose -= 1
        else:
            self.outbox += frame

    @abstractmethod
    def _power_on(self) -> None: ...

    @abstractmethod
    def _handle(self, body: bytes, intact: bool) -> None: ...
