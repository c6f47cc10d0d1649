"""An ESP32's serial bootloader and flash, as far as esptool uses them, and an image for it.

Written from Espressif's description of the serial protocol. It runs no code: it takes the stub
that esptool uploads on trust, and then answers as the stub would.
"""

import hashlib
import random
import struct
import zlib

from esptool.bin_image import ESP32FirmwareImage, ESP32S3FirmwareImage, ImageSegment

SYNC, WRITE_REG, READ_REG, MEM_END = 0x08, 0x09, 0x0A, 0x06
DEFLATE_BEGIN, DEFLATE_DATA, MD5, SECURITY_INFO = 0x10, 0x11, 0x13, 0x14
ERASE_FLASH, READ_FLASH = 0xD0, 0xD2

CHIP_MAGIC = {0x40001000: 0x00F01D83}
ESP32, C3, S3 = 0, 5, 9  # chip IDs
ESP32_SPI = 0x3FF42000, 0x3FF42024, 0x3FF42080  # its command, second user and first word registers
LATER_SPI = 0x60002000, 0x60002020, 0x60002058
READ_ID = 0x9F


class Bootloader:
    def __init__(self, flash_bytes=4 << 20, chip=ESP32):
        self._chip = chip
        self.flash = bytearray(random.Random(0).randbytes(4096)) * (flash_bytes // 4096)
        self._registers = dict(CHIP_MAGIC)
        self._unread = b""
        self._stub = False

    def hear(self, data):
        """Return the bytes that the chip sends back."""
        *packets, self._unread = (self._unread + data).split(b"\xc0")
        plain = [
            each.replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb") for each in packets
        ]
        answers = [answer for each in plain if len(each) >= 8 for answer in self._answer(each)]
        escaped = [
            each.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc") for each in answers
        ]
        return b"".join(b"\xc0" + each + b"\xc0" for each in escaped)

    def _answer(self, packet):
        command, body = packet[1], packet[8:]
        words = struct.unpack_from(f"<{min(len(body) // 4, 4)}I", body)

        def reply(value=0, data=b"", status=b"\0\0"):
            data += status + (b"" if self._stub else b"\0\0")
            return struct.pack("<BBHI", 1, command, len(data), value) + data

        if command == SYNC:
            self._stub = False
            return [reply(0x20120707)] * 8
        if command == SECURITY_INFO:
            later = reply(data=bytes(12) + struct.pack("<II", self._chip, 0))
            return [reply(status=b"\x01\x05") if self._chip == ESP32 else later]
        if command == READ_REG:
            return [reply(self._registers.get(words[0], 0))]
        if command == MEM_END:
            answers, self._stub = [reply(), b"OHAI"], True
            return answers
        if command == MD5:
            return [reply(data=hashlib.md5(self.flash[words[0] :][: words[1]]).digest())]
        if command == READ_FLASH:
            data = bytes(self.flash[words[0] :][: words[1]])
            return [reply(), data, hashlib.md5(data).digest()]
        self._perform(command, words, body[16:])
        return [reply()]

    def _perform(self, command, words, data):
        spi_command, spi_user2, spi_word = ESP32_SPI if self._chip == ESP32 else LATER_SPI
        if command == WRITE_REG and words[0] != spi_command:
            self._registers[words[0]] = words[1]
        elif command == WRITE_REG and self._registers[spi_user2] & 0xFF == READ_ID:
            self._registers[spi_word] = len(self.flash).bit_length() - 1 << 16 | 0x40EF
        elif command == ERASE_FLASH:
            self.flash[:] = b"\xff" * len(self.flash)
        elif command == DEFLATE_BEGIN:
            self._inflater, self._at = zlib.decompressobj(), words[3]
        elif command == DEFLATE_DATA:
            piece = self._inflater.decompress(data)
            self.flash[self._at : self._at + len(piece)] = piece
            self._at += len(piece)


def program(size_bytes, chip):
    image = ESP32FirmwareImage() if chip == ESP32 else ESP32S3FirmwareImage()
    image.chip_id = chip
    image.flash_size_freq = 0x20
    image.segments = [ImageSegment(0x3FFB0000, bytes(size_bytes))]
    image.segments[0].name = ".data"
    return image.save(None)


def stock_table(app_bytes=0x1F0000):
    """The table in MicroPython's ESP32_GENERIC, which leaves the file system implicit."""
    rows = [
        (1, 2, 0x9000, 0x6000, b"nvs"),
        (1, 1, 0xF000, 0x1000, b"phy_init"),
        (0, 0, 0x10000, app_bytes, b"factory"),
    ]
    packed = b"".join(struct.pack("<2sBBII16sI", b"\xaa\x50", *row, 0) for row in rows)
    return packed + b"\xeb\xeb" + b"\xff" * 14 + hashlib.md5(packed).digest()


def image(chip=ESP32):
    """Laid out like an image from micropython.org and about as large, with no code in it."""
    bootloader = program(20_000, chip).ljust(0x7000 if chip == ESP32 else 0x8000, b"\xff")
    return bootloader + stock_table().ljust(0x8000, b"\xff") + program(1_700_000, chip)
