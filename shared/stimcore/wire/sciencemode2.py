"""ScienceMode2, the protocol of the RehaStim2. A body is a sequence number, a command and data."""

from stimcore.devices import MAX_CURRENT_MA, MAX_WIDTH_US, MIN_WIDTH_US
from stimcore.wire import framing
from stimcore.wire.framing import ESCAPE, ESCAPE_KEY, START, STOP, put_escaped

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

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
BUSY = -8 & 0xFF

# What STIMULATION_ERROR carries.
SWITCH_ERROR = -1 & 0xFF
ELECTRODE_ERROR = -2 & 0xFF
MODULE_ERROR = -3 & 0xFF

# What GET_MODE answers.
MODE_START = 0
MODE_INITIALISED = 1
MODE_STARTED = 2

_CRC_AT = 2
_LENGTH_AT = 4
_BODY_AT = 5
_MAX_CURRENT_UA = MAX_CURRENT_MA * 1000
_CRC = framing.crc_table(8, 0x07)
_CRC_ACROSS_4 = bytes(_CRC[_CRC[_CRC[crc]]] for crc in _CRC)
_CRC_ACROSS_5 = bytes(_CRC[crc] for crc in _CRC_ACROSS_4)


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

    def frame(self, sequence: int, command: int, data: "Bytes" = b"") -> memoryview:
        frame = self._frame
        end = put_escaped(frame, put_escaped(frame, _BODY_AT, sequence), command)
        for byte in data:
            end = put_escaped(frame, end, byte)
        crc = 0
        for at in range(_BODY_AT, end):
            crc = _CRC[crc ^ frame[at]]
        frame[_CRC_AT] = crc ^ ESCAPE_KEY
        frame[_LENGTH_AT] = end - _BODY_AT ^ ESCAPE_KEY
        frame[end] = STOP
        return self._views[end + 1]


class ListFrame:
    """One START_LIST frame, in which only the currents are changed while the widths stay.

    No even current up to 130 mA is a marker, so each has a fixed place. And a CRC is linear: the
    frame's is that of the frame without currents, XOR that of the currents among zeros.
    """

    def __init__(self, sequence: int, order: "list[int]", widths_us: "list[int]") -> None:
        """`order` holds the dose's positions by rising channel. `sequence` must be no marker."""
        self._widths_us = list(widths_us)
        # For each channel: its position, where its current is, and _CRC across the bytes before.
        self._slots: "list[list[Any]]" = [[position, 0, _CRC] for position in order]
        self._frame = bytearray(_BODY_AT + 2 + 5 * len(order) + 1)
        self._frame[: _BODY_AT + 2] = bytes((START, ESCAPE, 0, ESCAPE, 0, sequence, START_LIST))
        whole = memoryview(self._frame)
        self._views = [whole[: len(whole) - unescaped] for unescaped in range(len(order) + 1)]
        self._lay_out(widths_us)

    def fill(self, dose: "Dose") -> memoryview:
        """Return the frame for a dose, with currents rounded down to the device's 2 mA."""
        if dose.width_us != self._widths_us:
            self._lay_out(dose.width_us)
        frame, currents_ua, crc = self._frame, dose.current_ua, 0
        for position, at, across in self._slots:
            current_ua = currents_ua[position]
            # MicroPython would wrap a value that does not fit, and say nothing.
            if not 0 <= current_ua <= _MAX_CURRENT_UA:
                raise ValueError("pulse out of range")
            frame[at] = current_ma = current_ua // STEP_UA * 2
            crc = across[crc] ^ current_ma
        frame[_CRC_AT] = _CRC[crc] ^ self._bare_crc
        return self._view

    def used(self) -> int:
        """Return a bit for each position that had current when the frame was last filled."""
        bits = 0
        for position, at, _ in self._slots:
            if self._frame[at]:
                bits |= 1 << position
        return bits

    def _lay_out(self, widths_us: "list[int]") -> None:
        for width_us in widths_us:
            if not MIN_WIDTH_US <= width_us <= MAX_WIDTH_US:
                raise ValueError("pulse out of range")
        frame, at = self._frame, _BODY_AT + 2
        for slot in self._slots:
            self._widths_us[slot[0]] = width_us = widths_us[slot[0]]
            frame[at] = 0  # a single pulse, not a doublet
            frame[at + 1] = width_us >> 8
            slot[1] = current_at = put_escaped(frame, at + 2, width_us & 0xFF)
            slot[2] = _CRC_ACROSS_4 if current_at == at + 3 else _CRC_ACROSS_5
            frame[current_at] = 0
            at = current_at + 1
        crc = 0
        for index in range(_BODY_AT, at):
            crc = _CRC[crc ^ frame[index]]
        self._bare_crc = crc ^ ESCAPE_KEY
        frame[_LENGTH_AT] = at - _BODY_AT ^ ESCAPE_KEY
        frame[at] = STOP
        self._view = self._views[len(frame) - 1 - at]


class Receiver(framing.Receiver):
    def __init__(self, capacity: int = 2 * (2 + MAX_DATA_SIZE)) -> None:
        super().__init__(2, _CRC, capacity)

    def _agrees(self, wire_size: int, crc: int) -> bool:
        return self._header[0] == crc and self._header[1] == wire_size
