"""ScienceMode2, the protocol of the RehaStim2. A body is a sequence number, a command and data."""

from stimcore.devices import MAX_CURRENT_MA, MAX_WIDTH_US, MIN_WIDTH_US
from stimcore.wire import framing
from stimcore.wire.framing import ESCAPE, ESCAPE_KEY, MARKERS, START, STOP, put_escaped

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimcore.records import Dose
    from stimcore.wire.framing import Bytes

LINE = (460_800, "even", 1)  # baud, parity, stop bits
VERSION = 1
MAX_DATA_SIZE = 60
STEP_UA = 2000

# Commands. A reply has the next number and echoes the sequence number.
INIT = 1
INIT_ACK = 2
UNKNOWN_COMMAND = 3
WATCHDOG = 4
GET_MODE = 10
INIT_LIST = 30
START_LIST = 32
STOP_LIST = 34
SINGLE_PULSE = 36
STIMULATION_ERROR = 38

# Results are negative, and are given here as the bytes that carry them.
OK = 0
TRANSFER_ERROR = -1 & 0xFF
PARAMETER_ERROR = -2 & 0xFF
WRONG_MODE = -3 & 0xFF
WRONG_VERSION = -5 & 0xFF
BUSY = -8 & 0xFF

# What STIMULATION_ERROR carries.
SWITCH_ERROR = -1 & 0xFF
ELECTRODE_ERROR = -2 & 0xFF
MODULE_ERROR = -3 & 0xFF

# What GET_MODE answers.
MODE_START = 0
MODE_INITIALISED = 1
MODE_STARTED = 2

_BODY_AT = 5
_MAX_CURRENT_UA = MAX_CURRENT_MA * 1000
_CRC = framing.crc_table(8, 0x07)


def one_shot_list(channel_mask: int) -> bytes:
    """Return the data for INIT_LIST that makes each START_LIST give one pulse per channel."""
    doublet_spacing_8_ms = 13  # unused, but the least that the device supports
    return bytes((0, channel_mask, 0, doublet_spacing_8_ms, 0, 0, 0))


class Encoder:
    """Builds frames in one buffer, without allocating. A frame lasts until the next is built."""

    def __init__(self, data_size: int = MAX_DATA_SIZE) -> None:
        self.used = 0  # a bit for each position that had current in the last `pulses`
        self._frame = bytearray(_BODY_AT + 2 * (2 + data_size) + 1)
        self._frame[0] = START
        self._frame[1] = self._frame[3] = ESCAPE
        self._views = framing.prefixes(self._frame)

    def frame(self, sequence: int, command: int, data: "Bytes" = b"") -> memoryview:
        frame = self._frame
        end = put_escaped(frame, put_escaped(frame, _BODY_AT, sequence), command)
        for byte in data:
            end = put_escaped(frame, end, byte)
        crc = 0
        for at in range(_BODY_AT, end):
            crc = _CRC[crc ^ frame[at]]
        return self._close(end, crc)

    def pulses(self, sequence: int, dose: "Dose", order: "list[int]") -> memoryview:
        """Return START_LIST for a dose, with currents rounded down to the device's 2 mA.

        `order` holds the dose's positions by rising channel number. It is a cheaper way to what
        `frame` gives: of a channel's four bytes, only the width's low one can be a marker.
        The sequence number must not be one either.
        """
        frame, table = self._frame, _CRC
        currents_ua, widths_us = dose.current_ua, dose.width_us
        frame[_BODY_AT] = sequence
        frame[_BODY_AT + 1] = START_LIST
        crc = table[table[sequence] ^ START_LIST]
        at, used = _BODY_AT + 2, 0
        for position in order:
            current_ua, width_us = currents_ua[position], widths_us[position]
            # MicroPython would wrap a value that does not fit, and say nothing.
            if not (
                0 <= current_ua <= _MAX_CURRENT_UA and MIN_WIDTH_US <= width_us <= MAX_WIDTH_US
            ):
                raise ValueError("pulse out of range")
            frame[at] = 0  # a single pulse, not a doublet
            frame[at + 1] = high = width_us >> 8
            crc = table[table[crc] ^ high]
            low = width_us & 0xFF
            if low in MARKERS:
                frame[at + 2] = ESCAPE
                crc = table[crc ^ ESCAPE]
                low ^= ESCAPE_KEY
                at += 1
            frame[at + 2] = low
            frame[at + 3] = current_ma = current_ua // STEP_UA * 2
            crc = table[table[crc ^ low] ^ current_ma]
            at += 4
            if current_ma:
                used |= 1 << position
        self.used = used
        return self._close(at, crc)

    def _close(self, end: int, crc: int) -> memoryview:
        frame = self._frame
        frame[2] = crc ^ ESCAPE_KEY
        frame[4] = end - _BODY_AT ^ ESCAPE_KEY
        frame[end] = STOP
        return self._views[end + 1]


class Receiver(framing.Receiver):
    def __init__(self, capacity: int = 2 * (2 + MAX_DATA_SIZE)) -> None:
        super().__init__(2, _CRC, capacity)

    def _agrees(self, wire_size: int, crc: int) -> bool:
        return self._header[0] == crc and self._header[1] == wire_size
