"""The link between a board and its host, over BLE or USB. docs/link.md defines the protocol.

The host sends lines of text, so that no byte is a Ctrl-C and a board at its prompt sees only
comments. The board sends frames of 16-bit words, which it can refill without allocating.
"""

import hashlib
from array import array

from stimcore import const

PROTOCOL = const(1)

SERVICE_UUID = "5f1c0001-8e5b-4d7a-9c36-b1a4e07d52f3"
REQUEST_UUID = "5f1c0002-8e5b-4d7a-9c36-b1a4e07d52f3"
STREAM_UUID = "5f1c0003-8e5b-4d7a-9c36-b1a4e07d52f3"
BEAT_UUID = "5f1c0004-8e5b-4d7a-9c36-b1a4e07d52f3"

# A line runs from "#" to a line feed. These two need no key; any other is a request in base64.
HELLO_LINE = b"hello"
STOP_LINE = b"stop"
LINE_BYTES = const(200)  # with a stop behind it, a line still fits the board's 256-byte buffers

# A request is this head, its data, and a signature.
REQUEST_HEAD = "<IIBii"  # counter, the newest board time seen, kind, target, argument
HEAD_BYTES = const(17)
SIGNATURE_BYTES = const(16)
KEY_BYTES = const(32)
NONCE_BYTES = const(16)

# Kinds of request. Those below WATCH are the engine's commands in stimcore.records.
WATCH = const(16)  # target: 1 to be sent each new page of the log; argument: ms between readings
FETCH = const(
    17
)  # target: a page of the log; argument: a bit for it and for each of the next, if wanted
RECORD = const(18)  # argument: for how many ms to log even while disarmed. Closes the open page.
PROFILE = const(19)  # target: which piece
FIRST_CHORE = const(32)  # from here on, only while disarmed
UPLOAD = const(32)  # target: where the data goes in the new profile
SAVE = const(
    33
)  # target: its size; argument: 1 if its first-use checks are done. The board restarts.
ERASE = const(34)  # target: how many pages the host has. The board restarts.
PEEK = const(35)  # target: a sensor's position; argument: its register. Gives four words.
TUNE = const(36)  # target: an EMG input's position; data: gain and threshold, as JSON
MEASURE = const(37)  # data: the name of a part of the self-test

SUPERVISED = const(1)  # as the target of START: trip if the host's heartbeats stop

# Outcomes.
DONE = const(0)
UNSIGNED = const(1)  # or replayed, or cut short
STALE = const(2)  # made too long ago, or before the last stop
ARMED = const(3)
TRIPPED = const(4)
INVALID = const(5)
STOPPING = const(6)  # the answer to a stop, which the very next step obeys

# A frame is SYNC, kind and size, the time in two words, the body, the time's low word and a sum.
SYNC = const(0xA55A)
HEAD_WORDS = const(4)
TAIL_WORDS = const(2)
TIME_MASK = const(0x1FFFFFFF)  # the board's milliseconds

GREETING = const(1)  # JSON
REPLY = const(2)  # the counter's low word, the outcome, then any JSON.
READING = const(3)  # STATUS_WORDS, then the currents, the inputs and the mode's gauges
PAGE = const(4)  # its number, then a page of the log
PAGE_SUMMED_WORDS = const(
    5
)  # the page has a CRC of its own, and summing it would take a tick too long

STATUS_WORDS = const(6)
RECORDING_FLAG = const(0x100)
SUPERVISED_FLAG = const(0x200)
TESTING_FLAG = const(0x400)

_BLOCK_BYTES = const(64)  # of SHA-256


class Signer:
    """HMAC-SHA-256, which MicroPython lacks, over a session's nonce and a request."""

    def __init__(self, key: bytes) -> None:
        padded = key + bytes(_BLOCK_BYTES - len(key))
        self._inner = bytes(byte ^ 0x36 for byte in padded)
        self._outer = bytes(byte ^ 0x5C for byte in padded)

    def sign(self, message: bytes) -> bytes:
        inner = hashlib.sha256(self._inner + message).digest()
        return hashlib.sha256(self._outer + inner).digest()[:SIGNATURE_BYTES]


class Frame:
    """Fill `words` from HEAD_WORDS on, seal it, and send its `chunks` in order."""

    def __init__(self, kind: int, body: bytes, chunk_bytes: int) -> None:
        padding = b" " * (len(body) & 1)
        self.words = words = array("H", b"\0" * 8 + body + padding + b"\0" * 4)
        words[0] = SYNC
        words[1] = kind << 12 | len(words)
        view, step = memoryview(words), chunk_bytes >> 1
        self._summed_body = view[HEAD_WORDS : PAGE_SUMMED_WORDS if kind == PAGE else -TAIL_WORDS]
        self._summed_times = 1 if kind == PAGE else 2
        self.chunks = [view[at : at + step] for at in range(0, len(words), step)]

    def seal(self, time_ms: int) -> None:
        """The time stands at both ends, so that halves of two frames never pass for one."""
        words, low, high = self.words, time_ms & 0xFFFF, time_ms >> 16
        words[2] = words[-2] = low
        words[3] = high
        body_sum = sum(self._summed_body)
        words[-1] = (SYNC + words[1] + self._summed_times * low + high + body_sum) & 0xFFFF
