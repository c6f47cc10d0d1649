"""What the targets share: profiles, and ways to hand the fuzzer's bytes to a parser."""

import contextlib
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from endurance.profiles import ONE_OF_EACH_MODE, ordinary
from stimloop.model.errors import InputError

MODES = ONE_OF_EACH_MODE
profile_of = cache(ordinary)


def pieces_of(data: bytes) -> Iterator[tuple[bool, bytes]]:
    """Cut at length bytes, whose top bit says whether the piece is to be sent as it is."""
    at = 0
    while at < len(data):
        end = at + 1 + (data[at] & 0x7F)
        yield data[at] > 0x7F, data[at + 1 : end]
        at = end


def joined(*pieces: bytes) -> bytes:
    return b"".join(bytes([len(piece)]) + piece for piece in pieces)


@contextlib.contextmanager
def as_file(data: bytes) -> Iterator[Path]:
    with tempfile.NamedTemporaryFile() as file, contextlib.suppress(InputError):
        file.write(data)
        file.flush()
        yield Path(file.name)
