"""The port under a HostedBoard: files, flash and a line in memory, and another board's sensors."""

from __future__ import annotations

import hashlib
import json
import queue
import secrets
import time
from collections import deque
from collections.abc import Iterator, MutableSequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from stimboard.drivers.recorder import BLOCK_BYTES
from stimboard.link import storage
from stimboard.loop import PROFILE_FILE
from stimboard.ports.computer import Computer
from stimcore.profile import sensors
from stimcore.wire import link as wire
from stimloop.device.device import Device
from stimloop.device.stored import stored_form
from stimloop.model.errors import StimloopError
from stimloop.model.profile import Profile
from stimloop.tether.remote_senses import Feed, RemoteSenses
from stimloop.tether.session import Finished

if TYPE_CHECKING:
    from stimboard.ports import Line, Uart

_BLOCKS = 4000  # the link counts pages in 16 bits


def stored_files(profile: Profile, checked: bool) -> dict[str, bytes]:
    content = stored_form(profile)
    return {
        PROFILE_FILE: content,
        storage.CHECKED_FILE: _digest(content) if checked else b"",
        storage.MANIFEST_FILE: storage.END_OF_MANIFEST,
    }


class MemoryFlash:
    """It is never erased, as each visit has a new one."""

    def __init__(self) -> None:
        self._content = bytearray(b"\xff") * (_BLOCKS * BLOCK_BYTES)

    def readblocks(self, block: int, into: bytearray | memoryview, offset: int) -> None:
        at, octets = block * BLOCK_BYTES + offset, memoryview(into).cast("B")
        octets[:] = self._content[at : at + len(octets)]

    def writeblocks(self, block: int, data: bytes | bytearray, offset: int) -> None:
        at = block * BLOCK_BYTES + offset
        self._content[at : at + len(data)] = data

    def ioctl(self, operation: int, argument: int) -> int:
        return _BLOCKS


class Pipe:
    """A Line at one end. The host's end is `write` and `read`."""

    trusted = True
    connected = False  # so that it is never hung up on
    visits = 0
    chunk_bytes = 1024
    look_ms = 5

    def __init__(self) -> None:
        self.beaten = self.unread = False
        self._requests: deque[bytes] = deque()
        self._chunks: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def write(self, line: bytes) -> None:
        self._requests.append(line.strip(b"#\n"))

    def read(self, timeout_s: float) -> bytes:
        with suppress(queue.Empty):
            return self._chunks.get(timeout=timeout_s)
        return b""

    def receive(self, hurried: bool) -> bytes | None:
        return self._requests.popleft() if self._requests else None

    def send(self, chunks: list[memoryview], first: int) -> int:
        self._chunks.put(b"".join(chunks[first:]))
        return len(chunks)

    def hang_up(self) -> None:
        pass


class HostedPort(Computer):
    def __init__(
        self, files: dict[str, bytes], line: Uart, log: MemoryFlash, pipe: Pipe, sensing: Device
    ) -> None:
        super().__init__(files, line, log)
        self.board_name = f"{sensing.name}-tethered"
        self._pipe = pipe
        self._sensing = sensing

    @property
    def is_checked(self) -> bool:
        return self.read_file(storage.CHECKED_FILE) == self.digest(PROFILE_FILE)

    def lines(self) -> tuple[Line, ...]:
        return (self._pipe,)

    def random_bytes(self, count: int) -> bytes:
        return secrets.token_bytes(count)

    def read_lines(self, name: str) -> Iterator[bytes]:
        return iter(self._files[name].splitlines())

    def digest(self, name: str) -> bytes:
        return _digest(self._files[name])

    def write_file(self, name: str, content: bytes) -> None:
        self._files[name] = content

    def facts(self) -> dict[str, Any]:
        return {"name": self.name}

    def restart(self) -> None:
        raise Finished

    def i2c(self, bus: int, scl_pin: int, sda_pin: int) -> Any:
        return bus

    def motion_sensor(self, bus: Any, address: int) -> Any:
        """Stand in for a sensor's driver, as far as calibration uses one."""
        profile = self._sensing.profile
        wirings = [profile["sensors"][name] for name in sensors(profile)]
        places = [(each["bus"], each["address"]) for each in wirings]
        return _BorrowedSensor(self._sensing, places.index((bus, address)))


class BorrowedSenses(RemoteSenses):
    def __init__(self, feed: Feed, sensing: Device) -> None:
        super().__init__([feed], time.perf_counter)
        self.front_end = _BorrowedFrontEnd(sensing)


class _BorrowedSensor:
    def __init__(self, sensing: Device, position: int) -> None:
        self._sensing, self._position = sensing, position

    def read(self, register: int, words: MutableSequence[int]) -> bool:
        for at, word in enumerate(_relay(self._sensing, wire.PEEK, self._position, register)):
            words[at] = word
        return True


class _BorrowedFrontEnd:
    def __init__(self, sensing: Device) -> None:
        self._sensing = sensing

    def set(self, position: int, *setting: float) -> None:
        _relay(self._sensing, wire.TUNE, position, 0, json.dumps(setting).encode())


def _relay(sensing: Device, *request: Any) -> Any:
    """Pass on a request of guided calibration. It blocks the loop, which is then disarmed."""
    try:
        return sensing.connection.ask(*request)
    except StimloopError as error:
        raise OSError(str(error)) from error


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()
