"""The framing that all versions of HASOMED's ScienceMode share.

A frame is START, a header, a body and STOP. Every header byte is escaped; in the body only the
three markers are. The header holds a length and a CRC, both of the body as it is on the wire.
An escaped header byte can itself look like a marker, so a stream cannot be split on markers.
"""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeAlias

    Bytes: TypeAlias = bytes | bytearray | memoryview

START = 0xF0
STOP = 0x0F
ESCAPE = 0x81
ESCAPE_KEY = 0x55
MARKERS = {START, STOP, ESCAPE}

# Where a receiver is. In a header, it counts down the wire bytes left and so arrives at _BODY.
_BODY = 0
_ESCAPED = -1
_OUTSIDE = -2


def crc_table(bits: int, polynomial: int) -> "array[int]":
    """Return the table for a CRC that starts from 0 and takes the top bit first."""
    table = array("H", range(256))
    for byte in range(256):
        crc = byte << bits - 8
        for _ in range(8):
            crc = crc << 1 ^ (polynomial if crc >> bits - 1 else 0)
            crc &= (1 << bits) - 1
        table[byte] = crc
    return table


def put_escaped(frame: bytearray, at: int, byte: int) -> int:
    """Write one byte of a body and return where the next one goes."""
    if byte in MARKERS:
        frame[at] = ESCAPE
        frame[at + 1] = byte ^ ESCAPE_KEY
        return at + 2
    frame[at] = byte
    return at + 1


def prefixes(buffer: bytearray) -> "list[memoryview]":
    """Return a view of every length, because slicing later would allocate."""
    whole = memoryview(buffer)
    return [whole[:size] for size in range(len(buffer) + 1)]


class Receiver:
    """Finds frames in a stream that arrives in any pieces, without allocating.

    After `feed` has met the end of a frame, `size` is that of the unescaped `body`, and `intact`
    says whether length and CRC agree with it. At other times `size` is 0. A body that outgrows
    the capacity is dropped.
    """

    def __init__(self, header_size: int, table: "array[int]", capacity: int) -> None:
        self.body = bytearray(capacity)
        self.size = 0
        self.intact = False
        self._header = bytearray(header_size)
        self._table = table
        # Half of the header is the CRC. These let one formula serve for 8 and for 16 bits.
        self._crc_shift = header_size * 4 - 8
        self._crc_carry = (1 << self._crc_shift) - 1
        self._place = _OUTSIDE
        self._filled = 0
        self._wire_size = 0
        self._crc = 0

    def feed(self, data: "Bytes", at: int, end: int) -> int:
        """Read data[at:end], but no further than the end of a frame. Return where it stopped."""
        self.size = 0
        place = self._place
        while at < end:
            byte = data[at]
            at += 1
            if place > _BODY:
                if place & 1:
                    self._header[-1 - (place >> 1)] = byte ^ ESCAPE_KEY
                    place -= 1
                    continue
                if byte == ESCAPE:
                    place -= 1
                    continue
                place = _OUTSIDE
            if byte == START:
                place = 2 * len(self._header)
                self._filled = self._wire_size = self._crc = 0
            elif place == _OUTSIDE:
                continue
            elif byte == STOP:
                self.size = self._filled
                self.intact = place == _BODY and self._agrees(self._wire_size, self._crc)
                place = _OUTSIDE
                break
            else:
                place = self._take(byte, place)
        self._place = place
        return at

    def _take(self, byte: int, place: int) -> int:
        crc = self._crc
        self._crc = (crc & self._crc_carry) << 8 ^ self._table[crc >> self._crc_shift ^ byte]
        self._wire_size += 1
        if place == _ESCAPED:
            byte ^= ESCAPE_KEY
        elif byte == ESCAPE:
            return _ESCAPED
        filled = self._filled
        if filled == len(self.body):
            return _OUTSIDE
        self.body[filled] = byte
        self._filled = filled + 1
        return _BODY

    def _agrees(self, wire_size: int, crc: int) -> bool:
        """Say whether the header holds this body's length and CRC."""
        raise NotImplementedError
