"""ScienceMode2, the protocol of the RehaStim2. A body is a sequence number, a command and data."""

from stimcore import const
from stimcore.devices import check_pulse
from stimcore.wire import framing
from stimcore.wire.framing import ESCAPE, ESCAPE_KEY, START, STOP

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimcore.records import Dose
    from stimcore.wire.framing import Bytes

LINE = (460_800, "even", 1)  # baud, parity, stop bits
VERSION = const(1)
MAX_DATA_SIZE = const(60)
STEP_UA = const(2000)
LIST_BYTES_PER_CHANNEL = const(4)

# Commands. A reply has the next number and echoes the sequence number.
INIT = const(1)
INIT_ACK = const(2)
UNKNOWN_COMMAND = const(3)
WATCHDOG = const(4)
GET_MODE = const(10)
INIT_LIST = const(30)
START_LIST = const(32)
STOP_LIST = const(34)
SINGLE_PULSE = const(36)
STIMULATION_ERROR = const(38)

# Results are negative, and are given here as the bytes that carry them.
OK = const(0)
TRANSFER_ERROR = const(-1 & 0xFF)
PARAMETER_ERROR = const(-2 & 0xFF)
WRONG_MODE = const(-3 & 0xFF)
BUSY = const(-8 & 0xFF)

# What STIMULATION_ERROR carries.
SWITCH_ERROR = const(-1 & 0xFF)
ELECTRODE_ERROR = const(-2 & 0xFF)
MODULE_ERROR = const(-3 & 0xFF)

# What GET_MODE answers.
MODE_START = const(0)
MODE_INITIALISED = const(1)
MODE_STARTED = const(2)

_CRC_AT = const(2)
_LENGTH_AT = const(4)
_BODY_AT = const(5)
_CRC = framing.crc_table(0x07 << 8)  # the high byte of this CRC is the protocol's CRC-8


def one_shot_list(channel_mask: int) -> bytes:
    """Return the data for INIT_LIST that makes each START_LIST give one pulse per channel."""
    doublet_spacing_8_ms = 13  # unused, but the least that the device supports
    return bytes((0, channel_mask, 0, doublet_spacing_8_ms, 0, 0, 0))


class Encoder:
    """Builds frames in one buffer, without allocating. A frame lasts until the next is built."""

    def __init__(self, data_size: int = MAX_DATA_SIZE) -> None:
        self._frame = bytearray(_BODY_AT + 2 * (2 + data_size) + 1)
        self._frame[0] = START
        self._frame[1] = self._frame[3] = ESCAPE
        self._views = framing.prefixes(self._frame)
        self._command = bytearray(2)

    def frame(self, sequence: int, command: int, data: "Bytes" = b"") -> memoryview:
        frame = self._frame
        self._command[0], self._command[1] = sequence, command
        end = framing.put_body(frame, framing.put_body(frame, _BODY_AT, self._command), data)
        frame[_CRC_AT] = framing.add_to_crc(0, _CRC, frame, _BODY_AT, end) >> 8 ^ ESCAPE_KEY
        frame[_LENGTH_AT] = end - _BODY_AT ^ ESCAPE_KEY
        frame[end] = STOP
        return self._views[end + 1]


def fill_list(data: bytearray, order: "list[int]", dose: "Dose") -> None:
    """Write the data for START_LIST, with currents rounded down to the device's 2 mA.

    `order` holds the dose's positions by rising channel. The first of a channel's four bytes stays
    0, which asks for a single pulse and not a doublet.
    """
    at = 0
    for position in order:
        current_ua, width_us = dose.current_ua[position], dose.width_us[position]
        check_pulse(current_ua, width_us)
        data[at + 1], data[at + 2] = width_us >> 8, width_us & 0xFF
        data[at + 3] = current_ua // STEP_UA * 2
        at += LIST_BYTES_PER_CHANNEL


class Receiver(framing.Receiver):
    def __init__(self, capacity: int = 2 * (2 + MAX_DATA_SIZE)) -> None:
        super().__init__(2, _CRC, capacity)

    def _agrees(self, wire_size: int, crc: int) -> bool:
        return self._header[0] == crc >> 8 and self._header[1] == wire_size
