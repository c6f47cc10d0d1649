"""Both ends of the link: requests to the board, and its frames on the host."""

import contextlib
import random
import struct
from collections.abc import Iterator
from functools import partial

from endurance.body import Wild
from fuzz.inputs import MODES, joined, pieces_of, profile_of
from stimcore import records
from stimcore.wire import link
from stimloop.bench.bench import Bench
from stimloop.bench.laptop import Laptop
from stimloop.bench.runtimes import CPython
from stimloop.device.connection import Connection
from stimloop.device.protocol import Frame
from stimloop.device.status import Reading, describe
from stimloop.model.errors import StimloopError
from stimloop.modes.rig import rig_for

_REQUEST_S = 0.04
_LAYOUT = {"channels": [], "inputs": [], "gauges": [], "pages": 100}
_SHORT_PROFILE = (
    b'{"format":1,"mode":"dropfoot","stimulator":{"model":"p24","frequency_hz":40},'
    b'"dropfoot":{"trigger":"heel_switch"},"channel":[{"number":1,"muscle":"tibialis_left",'
    b'"min_ma":10,"max_ma":20,"width_us":250}]}'
)


def requests(data: bytes) -> None:
    """The whole firmware, in any mode and on either line, is sent lines and signed requests."""
    mode, by_radio = divmod(sum(data[:1]) % (2 * len(MODES)), 2)
    profile = profile_of(MODES[mode])
    body = Wild(rig_for(profile).signals(profile), random.Random(0))
    bench = Bench(profile, body, rig_for, lead_in_s=0.42, flash_bytes=65_536)
    laptop = Laptop(bench)
    pieces = list(pieces_of(data[1:]))[:8]

    def send(raw: bool, piece: bytes) -> None:
        if raw:
            laptop.send(piece.replace(b"\x03", b""))
        else:
            kind, target, argument = struct.unpack_from("<Bii", piece + bytes(9))
            laptop.request(kind, target, argument, piece[9:])

    def send_all() -> None:
        while pieces:
            bench.at(bench.now_s + _REQUEST_S * len(pieces), partial(send, *pieces.pop()))

    bench.board.radio.interval_us = 7500
    bench.at(0, partial(laptop.connect if by_radio else laptop.plug_in, send_all))
    bench.at(0.2 + _REQUEST_S * len(pieces), bench.finish)
    bench.run(CPython())
    assert not bench.crashes, bench.crashes[0]


def request_seeds() -> list[bytes]:
    pack = struct.Struct("<Bii").pack
    kinds = [*range(records.START, records.MARK + 1), *range(link.WATCH, link.PROFILE + 1)]
    talks = [[pack(kind, 0, 50)] for kind in (*kinds, *range(link.FIRST_CHORE, link.MEASURE + 1))]
    talks += [
        [pack(link.UPLOAD, 0, 0) + b'{"mode":"emg"}', pack(link.SAVE, 14, 1)],
        [
            pack(link.UPLOAD, 0, 0) + _SHORT_PROFILE[:110],
            pack(link.UPLOAD, 110, 0) + _SHORT_PROFILE[110:],
            pack(link.SAVE, len(_SHORT_PROFILE), 1),
        ],
        [pack(link.ERASE, 0, 0)],
        [pack(link.WATCH, 1, 10), pack(link.RECORD, 0, 500), pack(link.FETCH, 0, 7)],
        [pack(records.START, 1, 0), pack(records.ADJUST, 8, 40_009_000)],
        [pack(link.MEASURE, 0, 0) + b"platform", pack(link.PEEK, 0, 32)],
    ]
    tuning = b"\2" + joined(pack(link.TUNE, 0, 0) + b"[1000,20]")  # in the mode that has inputs
    return [tuning, *(bytes([index]) + joined(*talk) for index, talk in enumerate(talks))]


class _Stream:
    """A transport on which these pieces come, one at each look, and then nothing."""

    address, chunk_bytes = "fuzz", 20

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces, self._now_s = pieces, 0.0

    def receive(self, timeout_s: float) -> bytes:
        piece = next(self._pieces, None)
        self._now_s += 1 if piece is None else timeout_s
        return piece or b""

    def now_s(self) -> float:
        return self._now_s

    def open(self, *_: object) -> None: ...

    close = send = beat = open


def frames(data: bytes) -> None:
    """The host greets a board and asks it things, and hears these bytes and sealed frames."""

    def sealed(piece: bytes) -> bytes:
        frame = link.Frame(sum(piece[:1]) % 5, piece[1:], 256)
        frame.seal(1234)
        return frame.words.tobytes()

    def hear(frame: Frame) -> None:
        if frame.kind == link.READING:
            describe(Reading.of(frame, _LAYOUT), _LAYOUT, profile_of(MODES[0]))

    connection = Connection(_Stream(p if raw else sealed(p) for raw, p in pieces_of(data)))
    connection.listeners.append(hear)
    with contextlib.suppress(StimloopError):
        connection.open()
        connection.ask(link.WATCH)
        connection.stop()


def frame_seeds() -> list[bytes]:
    greeting = b'{"protocol":1,"release":"1","name":"a","nonce":"00ff","key":"01","chunk_bytes":20}'
    replies = (struct.pack("<BHH", link.REPLY, 1, outcome) + b'{"a":[1]}' for outcome in range(7))
    stopping = struct.pack("<BHH", link.REPLY, 0, link.STOPPING)
    seeds = [joined(bytes([link.GREETING]) + greeting, reply, stopping) for reply in replies]
    seeds.append(seeds[0][:-6] + joined(bytes([link.READING, 1, *range(13)]), stopping))
    return [*seeds, b"\x95\nMemoryError: none\r\n\x5a\xa5"]
