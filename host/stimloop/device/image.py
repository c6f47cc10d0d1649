"""Put MicroPython on an ESP32 or an S3 with esptool, with a partition table that has a log.

The stock table leaves all the free flash to the file system. Here the application keeps what its
image needs, the file system gets a fixed share, and the log gets the rest.
"""

import contextlib
import hashlib
import io
import os
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

from stimloop.model.errors import InputError, read_bytes

LOG_LABEL = "stimlog"  # as stimboard.ports.esp32 looks for it
TABLE_OFFSET = 0x8000
TABLE_BYTES = 0xC00
FILES_BYTES = 704 << 10
LEAST_LOG_BYTES = 1 << 20

_MOST_FLASH_BYTES = 16 << 20
_BAUD = 460_800
_ALIGNMENT = 0x10000
_APP, _DATA = 0, 1
_FAT, _UNDEFINED = 0x81, 0x06  # MicroPython formats the partition named vfs as littlefs regardless
_ENTRY = struct.Struct("<2sBBII16sI")
_ENTRY_MAGIC = b"\xaa\x50"
_DIGEST_MAGIC = b"\xeb\xeb" + b"\xff" * 14
_IMAGE_MAGIC = 0xE9
_CHIP_ID = slice(12, 14)  # in an image's header

_GET_AN_IMAGE = (
    "Download the .bin of MicroPython 1.29 or later from micropython.org: ESP32_GENERIC_S3,"
    " or ESP32_GENERIC in its SPIRAM variant"
)


class Target(NamedTuple):
    name: str  # esptool's
    offset: int  # of the bootloader, with which an image starts


_TARGETS = {0: Target("ESP32", 0x1000), 9: Target("ESP32-S3", 0)}  # by their chip IDs


class Partition(NamedTuple):
    kind: int
    subkind: int
    offset: int
    size: int
    label: str


def read_image(path: str | os.PathLike[str]) -> bytes:
    image = read_bytes(path, _MOST_FLASH_BYTES)
    if image[:1] == bytes([_IMAGE_MAGIC]) and _chip_id(image) not in _TARGETS:
        raise InputError(path, "this image is for another chip than an ESP32 or S3", _GET_AN_IMAGE)
    apps = [each for each in _table_of(image) if each.kind == _APP]
    start = apps[0].offset - target_of(image).offset if apps else 0
    if len(apps) != 1 or image[:1] + image[start : start + 1] != bytes([_IMAGE_MAGIC] * 2):
        cause = "this is not a whole image with a bootloader and one application"
        raise InputError(path, cause, _GET_AN_IMAGE)
    if not _is_whole(image[start:], target_of(image)):
        raise InputError(path, "this image is cut short or damaged", _GET_AN_IMAGE)
    return image


def target_of(image: bytes) -> Target:
    return _TARGETS.get(_chip_id(image), _TARGETS[0])


def with_log_partition(image: bytes, flash_bytes: int) -> bytes:
    """Return the image with its new table. Raise ValueError if the flash is too small."""
    table, start = _table_of(image), target_of(image).offset
    (app,) = (each for each in table if each.kind == _APP)
    files_offset = -(-(start + len(image)) // _ALIGNMENT) * _ALIGNMENT
    log_offset = files_offset + FILES_BYTES
    log_bytes = min(flash_bytes, _MOST_FLASH_BYTES) - log_offset
    if log_bytes < LEAST_LOG_BYTES:
        raise ValueError(f"{flash_bytes >> 20} MB of flash leaves too little for a log")
    entries = b"".join(
        _ENTRY.pack(_ENTRY_MAGIC, *each[:4], each.label.encode(), 0)
        for each in (
            *(each for each in table if each.offset < app.offset),
            app._replace(size=files_offset - app.offset),
            Partition(_DATA, _FAT, files_offset, FILES_BYTES, "vfs"),
            Partition(_DATA, _UNDEFINED, log_offset, log_bytes, LOG_LABEL),
        )
    )
    packed = entries + _DIGEST_MAGIC + hashlib.md5(entries, usedforsecurity=False).digest()
    at = TABLE_OFFSET - start
    return image[:at] + packed.ljust(TABLE_BYTES, b"\xff") + image[at + TABLE_BYTES :]


def parse_table(packed: bytes) -> list[Partition]:
    table = []
    for at in range(0, len(packed) - _ENTRY.size + 1, _ENTRY.size):
        magic, kind, subkind, offset, size, label, _ = _ENTRY.unpack_from(packed, at)
        if magic != _ENTRY_MAGIC:
            break
        name = label.partition(b"\0")[0].decode(errors="replace")
        table.append(Partition(kind, subkind, offset, size, name))
    return table


def write_image(port: str, image: bytes, *, erase_log: bool = False) -> None:
    """Erase the whole flash, write the image, and restart the chip."""
    from esptool import cmds, util

    target = target_of(image)
    with _bootloader(port) as chip:
        if target.name != chip.CHIP_NAME:
            cmds.reset_chip(chip)
            if all(each.name != chip.CHIP_NAME for each in _TARGETS.values()):
                cause = f"stimloop does not run on an {chip.CHIP_NAME}"
                raise InputError(port, cause, "Use an ESP32-S3 or an ESP32")
            cause = f"this is an {chip.CHIP_NAME}, and the image is for an {target.name}"
            raise InputError(port, cause, _GET_AN_IMAGE)
        chip = cmds.run_stub(chip)
        chip.change_baud(_BAUD)
        cmds.attach_flash(chip)
        size = cmds.detect_flash_size(chip) or "4MB"
        try:
            patched = with_log_partition(image, util.flash_size_bytes(size))
        except ValueError as error:
            raise InputError(port, str(error), "Use a board with 4 MB or more") from error
        old_table = parse_table(cmds.read_flash(chip, TABLE_OFFSET, TABLE_BYTES, no_progress=True))
        if not erase_log and any(each.label == LOG_LABEL for each in old_table):
            cmds.reset_chip(chip)
            remedy = "Fetch it with `stimloop pull`, then add --erase-log. Or leave out --image"
            raise InputError(port, "a new image would erase the log on this board", remedy)
        cmds.erase_flash(chip)
        cmds.write_flash(chip, [(target.offset, patched)], flash_size=size, no_progress=True)
        cmds.reset_chip(chip)


@contextlib.contextmanager
def _bootloader(port: str) -> Iterator[Any]:
    """Keep esptool's running commentary off the terminal, and turn its failures into ours."""
    from esptool import FatalError, cmds

    commentary = io.StringIO()
    try:
        with (
            contextlib.redirect_stdout(commentary),
            contextlib.redirect_stderr(commentary),
            cmds.detect_chip(port) as chip,
        ):
            yield chip
    except (FatalError, OSError, StopIteration) as error:
        cause = f"esptool failed ({str(error).strip().partition(chr(10))[0].rstrip('.')})"
        remedy = "Use a short data cable, and hold the board's BOOT button as the command starts"
        raise InputError(port, cause, remedy) from error


def _chip_id(image: bytes) -> int:
    return int.from_bytes(image[_CHIP_ID], "little")


def _table_of(image: bytes) -> list[Partition]:
    return parse_table(image[TABLE_OFFSET - target_of(image).offset :][:TABLE_BYTES])


def _is_whole(application: bytes, target: Target) -> bool:
    from esptool import FatalError
    from esptool.bin_image import LoadFirmwareImage

    try:
        parsed = LoadFirmwareImage(target.name, application)
    except (FatalError, struct.error, RuntimeError, TypeError):
        return False
    digests_agree = not parsed.append_digest or parsed.stored_digest == parsed.calc_digest
    return bool(digests_agree and parsed.checksum == parsed.calculate_checksum())
