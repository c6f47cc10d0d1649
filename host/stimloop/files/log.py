"""Read a board's log, as far as it is sound. docs/log.md defines the format."""

from __future__ import annotations

import binascii
import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stimcore import engine
from stimcore.profile import inputs, validate
from stimcore.wire import log as wire
from stimloop.errors import InputError, read_bytes

if TYPE_CHECKING:
    from stimcore.settings.fields import Profile

Integers = NDArray[np.int64]

MOST_BYTES = 512 << 20
_MOST_HEADER_BYTES = 1 << 16
_MOST_NUMBER_BYTES = 5
_FIELD_COUNTS = {
    wire.UNLOGGED: 1,
    wire.HEALTH: 3,
    wire.COMMAND: 3,
    wire.STATE: 4,
    wire.PERIOD: 1,
    wire.NOTE: 2,
}


class Record(NamedTuple):
    """Anything but a step. HEALTH and COMMAND belong to `step`; the others follow it."""

    step: int
    time_ms: int
    kind: int
    fields: tuple[int, ...]


@dataclass
class Boot:
    """What the board logged from one start of its loop. Times count from that start."""

    header: dict[str, Any]
    profile: Profile
    time_ms: Integers
    elapsed_ms: Integers
    values: Integers  # a row for each step, a column for each of header["inputs"]
    records: list[Record]

    def of_kind(self, kind: int) -> list[Record]:
        return [record for record in self.records if record.kind == kind]

    def note(self, what: int) -> Record | None:
        """Return the last note of this sort."""
        notes = [record for record in self.of_kind(wire.NOTE) if record.fields[0] == what]
        return notes[-1] if notes else None

    def setting(self, kind: int, at: int = 0) -> Integers:
        """Return a current, width, period or other field at every step, as last logged."""
        changes = self.of_kind(kind)
        levels = np.array([0, *(record.fields[at] for record in changes)], dtype=np.int64)
        steps = [record.step for record in changes]
        return levels[np.searchsorted(steps, np.arange(len(self.time_ms)), side="right")]

    def current_ua(self, position: int) -> Integers:
        return self.setting(wire.CURRENT - position) * wire.CURRENT_UNIT_UA

    def width_us(self, position: int) -> Integers:
        return self.setting(wire.WIDTH - position)

    @property
    def cut_off(self) -> bool:
        """Tell whether the log ends in mid-run, as after a reset, a power cut or a full flash."""
        return self.ends_armed and self.note(wire.NOTE_ENDED) is None

    @property
    def ends_armed(self) -> bool:
        states = self.of_kind(wire.STATE)
        return bool(states) and states[-1].fields[0] in (engine.RUNNING, engine.HELD)


@dataclass
class Log:
    content: bytes
    boots: list[Boot] = field(default_factory=list)
    damage: list[str] = field(default_factory=list)  # in words; what follows each is left out
    full: bool = False  # the flash ran out of room


def read_log(path: str | os.PathLike[str]) -> Log:
    content = read_bytes(path, MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise InputError(path, f"over {MOST_BYTES >> 20} MB, more than any log", "Check the file")
    log = parse_log(content, path)
    if not log.boots and not content.startswith(wire.MAGIC):
        raise InputError(path, "this is not a stimloop log", "Name a .slog file")
    return log


def parse_log(content: bytes, source: str | os.PathLike[str] = "log") -> Log:
    log = Log(content)
    for offset, stream in _streams(log):
        if stream.startswith(wire.MAGIC) and stream[4:5] > bytes([wire.FORMAT]):
            raise InputError(source, f"log format {stream[4]} is too new", "Upgrade stimloop")
        try:
            log.boots.append(_parse_boot(stream))
        except (ValueError, KeyError, TypeError, RecursionError):
            log.damage.append(f"the boot that starts at byte {offset} cannot be read")
    return log


def _streams(log: Log) -> Iterator[tuple[int, bytes]]:
    """Yield where each boot starts, and its payloads joined up to its first unsound page."""
    start, payloads, sound = 0, list[bytes](), True
    for offset in range(0, len(log.content), wire.PAGE_BYTES):
        page = log.content[offset : offset + wire.PAGE_BYTES]
        if page in (wire.BLANK_PAGE, wire.FULL_PAGE):
            log.full |= page == wire.FULL_PAGE
            continue
        payload = _payload(page)
        place = None if payload is None else (page[wire.PAYLOAD_BYTES], page[-3])
        if place == (wire.FIRST_PAGE, 0):
            if payloads:
                yield start, b"".join(payloads)
            start, payloads, sound = offset, [], True
        elif sound and (not payloads or place != (wire.NEXT_PAGE, len(payloads) % 256)):
            flaw = "is damaged or cut short" if payload is None else "is out of order"
            log.damage.append(f"the page at byte {offset} {flaw}")
            sound = False
        if sound and payload is not None:
            payloads.append(payload)
    if payloads:
        yield start, b"".join(payloads)


def is_sound(page: bytes) -> bool:
    return _payload(page) is not None


def _payload(page: bytes) -> bytes | None:
    if len(page) < wire.PAGE_BYTES:
        return None
    used = page[wire.PAYLOAD_BYTES + 1]
    payload, padding = page[:used], page[used : wire.PAYLOAD_BYTES]
    if binascii.crc_hqx(payload + page[wire.PAYLOAD_BYTES :], 0) or padding.strip(b"\xff"):
        return None
    return payload


def _parse_boot(stream: bytes) -> Boot:
    if not stream.startswith(wire.MAGIC + bytes([wire.FORMAT])):
        raise ValueError("no header")
    end = stream.index(b"\n", len(wire.MAGIC) + 1, _MOST_HEADER_BYTES)
    header = json.loads(stream[len(wire.MAGIC) + 1 : end])
    profile = validate(header["profile"])
    names = inputs(profile)
    if header["inputs"] != names:
        raise ValueError("the inputs are not the profile's")
    pairs = wire.count_pairs(names)
    value_count = len(names) - pairs
    numbers = _numbers(stream[end + 1 :])
    starts, time_ms, records = _parse_records(numbers.tolist(), value_count, profile)
    at = np.array(starts, dtype=np.int64)
    coded = numbers[at[:, None] + 1 + np.arange(value_count)]
    values = np.hstack([_unpaired(coded[:, :pairs]), coded[:, pairs:].cumsum(0).cumsum(0)])
    if (values[:, [name.endswith(("_count", "_ms")) for name in names]] < 0).any():
        raise ValueError("a count is negative")
    return Boot(header, profile, np.array(time_ms, dtype=np.int64), numbers[at], values, records)


def _unpaired(coded: Integers) -> Integers:
    """Undo Szudzik's pairing, which gives two columns for each."""
    larger = np.sqrt(coded.clip(min=0)).astype(np.int64)
    rest = coded - larger * larger
    first, second = np.minimum(rest, larger), np.where(rest < larger, larger, rest - larger)
    return np.stack([first, second], axis=2).reshape(len(coded), 2 * coded.shape[1])


def _numbers(stream: bytes) -> Integers:
    """Decode every whole number: seven bits a byte, low first, with the sign in the lowest bit."""
    data = np.frombuffer(stream, dtype=np.uint8)
    ends = np.flatnonzero(data < 0x80)
    lengths = np.diff(ends, prepend=-1)
    if lengths.max(initial=0) > _MOST_NUMBER_BYTES:
        raise ValueError("a number is too long")
    unsigned = data[ends].astype(np.int64)
    for back in range(1, _MOST_NUMBER_BYTES):
        longer = lengths > back
        unsigned[longer] = unsigned[longer] << 7 | data[ends[longer] - back] & 0x7F
    return unsigned >> 1 ^ -(unsigned & 1)


def _parse_records(
    numbers: list[int], value_count: int, profile: Profile
) -> tuple[list[int], list[int], list[Record]]:
    """Return where each step starts, its time, and all other records. A cut one is left out."""
    field_counts = dict(_FIELD_COUNTS)
    for position in range(len(profile["channel"])):
        field_counts[wire.CURRENT - position] = field_counts[wire.WIDTH - position] = 1
    starts: list[int] = []
    times_ms: list[int] = []
    records = []
    index = now_ms = 0
    while index < len(numbers):
        kind = numbers[index]
        end = index + 1 + (value_count if kind >= 0 else field_counts[kind])
        if end > len(numbers):
            break
        if kind >= 0:
            now_ms += kind
            starts.append(index)
            times_ms.append(now_ms)
        elif kind == wire.UNLOGGED:
            now_ms += numbers[index + 1]
        else:
            step = len(starts) - (kind not in (wire.HEALTH, wire.COMMAND))
            records.append(Record(step, now_ms, kind, tuple(numbers[index + 1 : end])))
        index = end
    return starts, times_ms, records
