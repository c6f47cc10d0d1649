"""The framing that all versions of HASOMED's ScienceMode share.

A frame is START, a header, a body and STOP. Every header byte is escaped; in the body only the
three markers are. The header holds a length and a CRC, both of the body as it is on the wire.
An escaped header byte can itself look like a marker, so a stream cannot be split on markers.
"""

from array import array

from stimcore import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeAlias

    Bytes: TypeAlias = bytes | bytearray | memoryview

START = const(0xF0)
STOP = const(0x0F)
ESCAPE = const(0x81)
ESCAPE_KEY = const(0x55)

# A receiver's place counts down the wire bytes of the header, and is 0 in the body.
_OUTSIDE = const(-1)


def crc_table(polynomial: int) -> "array[int]":
    """Return the table for a 16-bit CRC that starts from 0 and takes the top bit first."""
    table = array("H", range(256))
    for byte in range(256):
        crc = byte << 8
        for _ in range(8):
            crc = (crc << 1 ^ (polynomial if crc >> 15 else 0)) & 0xFFFF
        table[byte] = crc
    return table


CRC16_TABLE = crc_table(0x1021)

# stimboard.ports.viper replaces the next four with machine code, so call them through this module.


def add_to_crc(crc: int, table: "array[int]", data: "Bytes", start: int, end: int) -> int:
    for at in range(start, end):
        crc = (crc & 0xFF) << 8 ^ table[crc >> 8 ^ data[at]]
    return crc


def copy(into: bytearray, at: int, data: "Bytes", size: int) -> None:
    """To slice the data would allocate."""
    for index in range(size):
        into[at + index] = data[index]


def put_number(into: bytearray, at: int, number: int) -> int:
    """Write seven bits a byte, low first, with the sign lowest. Return where the next one goes."""
    number = number << 1 if number >= 0 else ~(number << 1)
    while number > 0x7F:
        into[at] = number & 0x7F | 0x80
        number >>= 7
        at += 1
    into[at] = number
    return at + 1


def put_body(frame: bytearray, at: int, body: "Bytes") -> int:
    """Write bytes of a body, with the markers escaped. Return where the next one goes."""
    for byte in body:
        if byte in (START, STOP, ESCAPE):
            frame[at] = ESCAPE
            at += 1
            byte ^= ESCAPE_KEY
        frame[at] = byte
        at += 1
    return at


def prefixes(buffer: bytearray) -> "list[memoryview]":
    """Return a view of every length, because slicing later would allocate."""
    whole = memoryview(buffer)
    return [whole[:size] for size in range(len(buffer) + 1)]


class Receiver:
    """Finds frames in a stream that arrives in any pieces, without allocating.

    After `feed` has met the end of a frame, `size` is that of the unescaped `body`, and `intact`
    says whether length and CRC agree with it. At other times `size` is 0. A body that takes more
    than `capacity` bytes on the wire is dropped.
    """

    def __init__(self, header_size: int, table: "array[int]", capacity: int) -> None:
        self.body = bytearray(capacity)
        self.size = 0
        self.intact = False
        self._capacity = capacity
        self._header = bytearray(header_size)
        self._table = table
        self._header_wire_size = 2 * header_size
        self._place = _OUTSIDE
        self._filled = 0

    @property
    def inside_frame(self) -> bool:
        return self._place != _OUTSIDE

    @property
    def frame_size(self) -> int:
        """How many bytes the frame that has just ended took on the wire."""
        return 1 + self._header_wire_size + self._filled + 1

    def feed(self, data: "Bytes", at: int, end: int) -> int:
        """Read data[at:end], but no further than the end of a frame. Return where it stopped."""
        self.size = 0
        place = self._place
        while at < end:
            byte = data[at]
            at += 1
            if place > 0:
                place -= 1
                if not place & 1:
                    self._header[-1 - (place >> 1)] = byte ^ ESCAPE_KEY
                    continue
                if byte == ESCAPE:
                    continue
                place = _OUTSIDE
            if byte == START:
                place = self._header_wire_size
                self._filled = 0
            elif place == _OUTSIDE:
                continue
            elif byte == STOP:
                self._unpack()
                place = _OUTSIDE
                break
            elif self._filled < self._capacity:
                self.body[self._filled] = byte
                self._filled += 1
            else:
                place = _OUTSIDE
        self._place = place
        return at

    def _unpack(self) -> None:
        body, size, key = self.body, 0, 0
        crc = add_to_crc(0, self._table, body, 0, self._filled)
        for at in range(self._filled):
            byte = body[at]
            if byte == ESCAPE and not key:
                key = ESCAPE_KEY
            else:
                body[size] = byte ^ key
                size += 1
                key = 0
        self.size = size
        self.intact = size >= 2 and not key and self._agrees(self._filled, crc)

    def _agrees(self, wire_size: int, crc: int) -> bool:
        """Say whether the header holds this body's length and CRC."""
        raise NotImplementedError
