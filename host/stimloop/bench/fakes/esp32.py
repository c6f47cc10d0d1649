"""The flash partition that holds the log."""

import _calls
from _bench import call

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BLOCK_BYTES = 4096
_BLOCK_COUNT, _BLOCK_SIZE, _BLOCK_ERASE = 4, 5, 6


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
