"""The flash partition that holds the log, and the ESP-IDF's heaps. Follows ports/esp32."""

import _calls
import _chip
from _bench import call

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BLOCK_BYTES = 4096
_BLOCK_COUNT, _BLOCK_SIZE, _BLOCK_ERASE = 4, 5, 6
_IN_PSRAM, _INTERNAL = 1 << 10, 1 << 11


def idf_heap_info(capabilities: int) -> "list[tuple[int, int, int, int]]":
    """Each region's size, free bytes, largest free block and least free bytes. They are made up."""
    internal = [] if capabilities & _IN_PSRAM else [(110_000, 40_000, 30_000, 35_000)]
    has_psram = _chip.PSRAM_BYTES and not capabilities & _INTERNAL
    return internal + ([(_chip.PSRAM_BYTES,) * 4] if has_psram else [])


class Partition:
    TYPE_DATA = 1

    @staticmethod
    def find(kind: int, *, label: str) -> "list[Partition]":
        found = kind == Partition.TYPE_DATA and label == "stimlog" and call(_calls.FLASH_SIZE)
        return [Partition()] if found else []

    def readblocks(self, block: int, into: "Any", offset: int) -> None:
        call(_calls.FLASH_READ, block * _BLOCK_BYTES + offset, 0, 0, into)

    def writeblocks(self, block: int, data: "Any", offset: int) -> None:
        call(_calls.FLASH_WRITE, block * _BLOCK_BYTES + offset, 0, 0, data)

    def ioctl(self, operation: int, argument: int) -> "int | None":
        if operation == _BLOCK_COUNT:
            return call(_calls.FLASH_SIZE) // _BLOCK_BYTES
        if operation == _BLOCK_SIZE:
            return _BLOCK_BYTES
        if operation == _BLOCK_ERASE:
            return call(_calls.FLASH_ERASE, argument * _BLOCK_BYTES)
        return None
