"""Machine code for the byte loops of stimcore.wire.framing. Importing this puts it in their place.

A pointer has no bounds, so each routine that writes first checks that there is room.
"""

# ruff: noqa: F821, RUF046 - the compiler knows ptr8 and ptr16, and int() makes a machine word

import micropython

from stimcore.wire import framing


@micropython.viper
def add_to_crc(crc: int, table: ptr16, data: ptr8, start: int, end: int) -> int:
    while start < end:
        crc = (crc & 0xFF) << 8 ^ table[crc >> 8 ^ data[start]]
        start += 1
    return crc


@micropython.viper
def copy(into, at: int, data: ptr8, size: int):
    if at + size > int(len(into)):
        raise IndexError()
    target = ptr8(into)
    for index in range(size):
        target[at + index] = data[index]


@micropython.viper
def put_number(into, at: int, number: int) -> int:
    if at + 5 > int(len(into)):
        raise IndexError()
    target = ptr8(into)
    number = number << 1 if number >= 0 else -1 - (number << 1)
    while number > 0x7F:
        target[at] = number & 0x7F | 0x80
        number >>= 7
        at += 1
    target[at] = number
    return at + 1


@micropython.viper
def put_body(frame, at: int, body) -> int:
    target = ptr8(frame)
    source = ptr8(body)
    size = int(len(body))
    if at + 2 * size > int(len(frame)):
        raise IndexError()
    for index in range(size):
        byte = source[index]
        if byte == 0xF0 or byte == 0x0F or byte == 0x81:  # START, STOP, ESCAPE
            target[at] = 0x81
            at += 1
            byte ^= 0x55  # ESCAPE_KEY
        target[at] = byte
        at += 1
    return at


framing.add_to_crc, framing.copy = add_to_crc, copy
framing.put_number, framing.put_body = put_number, put_body
