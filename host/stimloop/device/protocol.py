"""The host's end of stimcore.wire.link: requests into lines, and bytes into frames."""

import base64
import hmac
import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from stimcore.wire import link as wire

HELLO = b"#" + wire.HELLO_LINE + b"\n"
STOP = b"#" + wire.STOP_LINE + b"\n"
MOST_DATA_BYTES = (wire.LINE_BYTES - 4) * 3 // 4 - wire.HEAD_BYTES - wire.SIGNATURE_BYTES

_SYNC = struct.pack("<H", wire.SYNC)
_ERROR = re.compile(rb"\n(\w+Error:[ -~]*)\r?\n")
_LEAST_WORDS = wire.HEAD_WORDS + wire.TAIL_WORDS
_MOST_WORDS = 512


class Request(NamedTuple):
    counter: int
    seen_ms: int
    kind: int
    target: int = 0
    argument: int = 0
    data: bytes = b""

    def line(self, key: bytes, nonce: bytes) -> bytes:
        message = struct.pack(wire.REQUEST_HEAD, *self[:-1]) + self.data
        signature = hmac.digest(key, nonce + message, "sha256")[: wire.SIGNATURE_BYTES]
        return b"#" + base64.b64encode(message + signature) + b"\n"


class Frame(NamedTuple):
    kind: int
    time_ms: int
    body: bytes


class FrameReader:
    """Finds the whole frames in a stream that has gaps, and boot messages between them."""

    def __init__(self) -> None:
        self.last_error = ""  # from a traceback between the frames
        self._unread = bytearray()

    def feed(self, data: bytes) -> Iterator[Frame]:
        unread = self._unread
        unread += data
        start = 0
        # A frame that lost its middle still waits for its bytes, so look past it too.
        while (start := unread.find(_SYNC, start)) >= 0:
            if frame := _frame_at(unread, start):
                del unread[: start + len(frame.body) + 2 * _LEAST_WORDS]
                start = 0
                yield frame
            else:
                start += 1
        if errors := _ERROR.findall(unread):
            self.last_error = errors[-1].decode()
        del unread[: -2 * _MOST_WORDS]


def _frame_at(data: bytearray, start: int) -> Frame | None:
    kind, size = divmod(int.from_bytes(data[start + 2 : start + 4], "little"), 1 << 12)
    if not _LEAST_WORDS <= size <= min(_MOST_WORDS, (len(data) - start) // 2):
        return None
    *words, check = struct.unpack_from(f"<{size}H", data, start)
    summed = words[: wire.PAGE_SUMMED_WORDS] if kind == wire.PAGE else words
    if words[2] != words[-1] or sum(summed) & 0xFFFF != check:
        return None
    body = data[start + 2 * wire.HEAD_WORDS : start + 2 * (size - wire.TAIL_WORDS)]
    return Frame(kind, words[3] << 16 | words[2], bytes(body))
