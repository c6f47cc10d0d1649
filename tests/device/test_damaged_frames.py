"""Frames that pass their sum and make no sense, and a stream that never pauses."""

import itertools
import json
import struct

import pytest

from stimcore.wire import link as wire
from stimloop.device.connection import SILENCE_S, Connection

GREETING = {"protocol": 1, "release": "1", "name": "a", "nonce": "00ff", "chunk_bytes": 20}


def sealed(kind, body):
    frame = wire.Frame(kind, body if isinstance(body, bytes) else json.dumps(body).encode(), 20)
    frame.seal(0)
    return bytes(frame.words)


class Stream:
    address, time_s = "stream", 0.0

    def __init__(self, pieces):
        self.pieces = iter(pieces)

    def receive(self, _):
        self.time_s += 0.01
        assert self.time_s < 60, "it reads for ever"
        return next(self.pieces, b"")

    def now_s(self):
        return self.time_s

    def open(self, _): ...

    send = open


@pytest.mark.parametrize(
    ("kind", "body"),
    [
        (wire.GREETING, b"{"),
        (wire.GREETING, []),
        (wire.GREETING, {"protocol": 2}),
        (wire.GREETING, GREETING | {"nonce": "0", "key": "0"}),
        (wire.GREETING, GREETING | {"name": []}),
        (wire.GREETING, GREETING | {"chunk_bytes": 0}),
        (wire.GREETING, GREETING | {"chunk_bytes": 1.5}),
        (wire.REPLY, b"\1\0"),
        (wire.REPLY, b"\1\0\0\0{\xff"),
        (wire.READING, bytes(10)),
        (wire.READING, b"\4" + bytes(11)),
    ],
)
def test_a_frame_that_makes_no_sense_counts_as_lost(kind, body):
    connection, heard = (
        Connection(Stream([sealed(kind, body), sealed(wire.GREETING, GREETING)])),
        [],
    )
    connection.listeners.append(heard.append)
    connection.open()
    assert connection.greeting == GREETING
    assert len(heard) == 1


def test_catching_up_with_an_endless_stream_ends():
    first = [sealed(wire.GREETING, GREETING), sealed(wire.REPLY, struct.pack("<HH", 1, wire.DONE))]
    stream = Stream(itertools.chain(first, itertools.repeat(b"noise")))
    connection = Connection(stream)
    connection.open()
    connection.ask(wire.WATCH)
    stream.time_s = 10
    connection.catch_up()
    assert stream.time_s < 10 + SILENCE_S + 1
