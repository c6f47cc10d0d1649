"""ScienceMode3 (RehaMove3) and ScienceMode4 (P24), which differ in only a few commands.

A body is a 16-bit word, six bits of sequence number and ten of command, and then data.
A pulse is a list of points: 12 bits of µs, 10 bits of current, and 10 bits that stay 0.
"""

from stimcore import const
from stimcore.devices import check_pulse
from stimcore.wire import framing
from stimcore.wire.framing import CRC16_TABLE, ESCAPE, ESCAPE_KEY, START, STOP

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimcore.wire.framing import Bytes

LINE = (3_000_000, None, 2)  # baud, parity, stop bits
MAX_BODY_SIZE = const(1190)

# Commands. A reply has the next number, echoes the sequence number and starts with a result.
LOW_INIT = const(0)
LOW_PULSE = const(2)
LOW_STOP = const(4)
MID_INIT = const(30)
MID_UPDATE = const(32)
MID_STOP = const(34)
MID_GET_DATA = const(36)
GET_VERSION = const(50)  # RehaMove3 only
GET_DEVICE_ID = const(52)
GET_BATTERY = const(54)  # RehaMove3 only
RESET = const(58)
GET_STATE = const(62)
GENERAL_ERROR = const(66)
UNKNOWN_COMMAND = const(67)
GET_EXTENDED_VERSION = const(68)  # P24 only

# Results.
OK = const(0)
TRANSFER_ERROR = const(1)
PARAMETER_ERROR = const(2)
NOT_INITIALISED = const(7)
ELECTRODE_ERROR = const(10)
NO_SUCH_COMMAND = const(11)
LOW_CURRENT = const(28)  # the voltage did not suffice

# What GET_STATE answers.
IDLE = const(0)
LOW_LEVEL = const(1)
MID_READY = const(2)
MID_RUNNING = const(3)
FULL_VOLTAGE = const(6)

STEP_UA = const(500)
ZERO_CURRENT = const(300)  # the code of 0 mA. Code 0, as in an empty buffer, is -150 mA.

_BODY_AT = const(9)
_EXECUTE_THREE_POINTS = const(0x82)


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
        self._command = bytearray(2)
        # The channel, then the points (width, +I), (100 µs, 0) and (width, -I).
        self._pulse = bytearray(bytes(5) + b"\x06\x44\xb0\x00" + bytes(4))

    def frame(self, sequence: int, command: int, data: "Bytes" = b"") -> memoryview:
        frame = self._frame
        self._command[0], self._command[1] = sequence << 2, command
        end = framing.put_body(frame, framing.put_body(frame, _BODY_AT, self._command), data)
        crc = framing.add_to_crc(0, CRC16_TABLE, frame, _BODY_AT, end)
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
        check_pulse(current_ua, width_us)
        data, steps = self._pulse, current_ua // STEP_UA
        data[0] = channel_bits(index) | _EXECUTE_THREE_POINTS
        data[1] = data[9] = width_us >> 4
        zero = (width_us & 15) << 10 | ZERO_CURRENT
        data[2], data[3] = zero + steps >> 6, zero + steps << 2 & 0xFF
        data[10], data[11] = zero - steps >> 6, zero - steps << 2 & 0xFF
        return self.frame(index, LOW_PULSE, data)


class Receiver(framing.Receiver):
    def __init__(self, capacity: int = MAX_BODY_SIZE) -> None:
        super().__init__(4, CRC16_TABLE, capacity)

    def _agrees(self, wire_size: int, crc: int) -> bool:
        header = self._header
        size = header[0] << 8 | header[1]
        return size == _BODY_AT + wire_size + 1 and crc == header[2] << 8 | header[3]
