"""ScienceMode3 (RehaMove3) and ScienceMode4 (P24), which differ in only a few commands.

A body is a 16-bit word, six bits of sequence number and ten of command, and then data.
A pulse is a list of points: 12 bits of µs, 10 bits of current, and 10 bits that stay 0.
"""

from stimcore.devices import MAX_CURRENT_MA, MAX_WIDTH_US, MIN_WIDTH_US
from stimcore.wire import framing
from stimcore.wire.framing import ESCAPE, ESCAPE_KEY, START, STOP, crc16_with, put_escaped

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimcore.wire.framing import Bytes

LINE = (3_000_000, None, 2)  # baud, parity, stop bits
MAX_BODY_SIZE = 1190

# Commands. A reply has the next number, echoes the sequence number and starts with a result.
LOW_INIT = 0
LOW_PULSE = 2
LOW_STOP = 4
MID_INIT = 30
MID_UPDATE = 32
MID_STOP = 34
MID_GET_DATA = 36
GET_VERSION = 50  # RehaMove3 only
GET_DEVICE_ID = 52
GET_BATTERY = 54  # RehaMove3 only
RESET = 58
GET_STATE = 62
GENERAL_ERROR = 66
UNKNOWN_COMMAND = 67
GET_EXTENDED_VERSION = 68  # P24 only

# Results.
OK = 0
TRANSFER_ERROR = 1
PARAMETER_ERROR = 2
NOT_INITIALISED = 7
ELECTRODE_ERROR = 10
NO_SUCH_COMMAND = 11
LOW_CURRENT = 28  # the voltage did not suffice

# What GET_STATE answers.
IDLE = 0
LOW_LEVEL = 1
MID_READY = 2
MID_RUNNING = 3
FULL_VOLTAGE = 6

STEP_UA = 500
ZERO_CURRENT = 300  # the code of 0 mA. Code 0, as in an empty buffer, is -150 mA.

_BODY_AT = 9
_EXECUTE_THREE_POINTS = 0x82
_MAX_CURRENT_UA = MAX_CURRENT_MA * 1000


def channel_bits(index: int) -> int:
    """Return where LOW_PULSE places a channel, counted from 0."""
    return (index & 3) << 5 | (index >> 2) << 4


def index_of(config: int) -> int:
    return config >> 5 & 3 | config >> 2 & 4


def point_of(word: int) -> "tuple[int, float]":
    """Return a point's µs and mA."""
    return word >> 20, ((word >> 10 & 0x3FF) - ZERO_CURRENT) / 2


class Encoder:
    """Builds frames in one buffer, without allocating. A frame lasts until the next is built."""

    def __init__(self, data_size: int = 13) -> None:
        self._frame = bytearray(_BODY_AT + 2 * (2 + data_size) + 1)
        self._frame[:_BODY_AT] = bytes((START,)) + bytes((ESCAPE, 0)) * 4
        self._views = framing.prefixes(self._frame)
        # The channel, then the points (width, +I), (100 µs, 0) and (width, -I).
        self._pulse = bytearray(bytes(5) + b"\x06\x44\xb0\x00" + bytes(4))

    def frame(self, sequence: int, command: int, data: "Bytes" = b"") -> memoryview:
        return self._build(sequence, command, data)

    def _build(self, sequence: int, command: int, data: "Bytes") -> memoryview:
        frame = self._frame
        end = put_escaped(frame, _BODY_AT, sequence << 2)
        end = put_escaped(frame, end, command)
        for byte in data:
            end = put_escaped(frame, end, byte)
        crc = 0
        for at in range(_BODY_AT, end):
            crc = crc16_with(crc, frame[at])
        frame[end] = STOP
        frame[2] = end + 1 >> 8 ^ ESCAPE_KEY
        frame[4] = end + 1 & 0xFF ^ ESCAPE_KEY
        frame[6] = crc >> 8 ^ ESCAPE_KEY
        frame[8] = crc & 0xFF ^ ESCAPE_KEY
        return self._views[end + 1]

    def pulse(self, index: int, current_ua: int, width_us: int) -> memoryview:
        """Return LOW_PULSE for a symmetric pulse, rounded down to the device's 0.5 mA.

        Its sequence number is the channel's index, which says whom a reply is about.
        """
        # MicroPython would wrap a value that does not fit, and say nothing.
        if not (0 <= current_ua <= _MAX_CURRENT_UA and MIN_WIDTH_US <= width_us <= MAX_WIDTH_US):
            raise ValueError("pulse out of range")
        data, steps = self._pulse, current_ua // STEP_UA
        data[0] = channel_bits(index) | _EXECUTE_THREE_POINTS
        data[1] = data[9] = width_us >> 4
        zero = (width_us & 15) << 10 | ZERO_CURRENT
        data[2], data[3] = zero + steps >> 6, zero + steps << 2 & 0xFF
        data[10], data[11] = zero - steps >> 6, zero - steps << 2 & 0xFF
        return self._build(index, LOW_PULSE, data)


class Receiver(framing.Receiver):
    def __init__(self, capacity: int = MAX_BODY_SIZE) -> None:
        super().__init__(4, framing.crc_table(16, 0x1021), capacity)

    def _agrees(self, wire_size: int, crc: int) -> bool:
        header = self._header
        size = header[0] << 8 | header[1]
        return size == _BODY_AT + wire_size + 1 and crc == header[2] << 8 | header[3]
