"""An Apollo3's flash. Follows MicroPython 1.26.1's ports/zephyr/zephyr_storage.c."""

import _calls
from _bench import call

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BLOCK_COUNT, _BLOCK_SIZE, _BLOCK_ERASE = 4, 5, 6
_EINVAL = 22
_ERASE_BYTES, _BENCH_BLOCK_BYTES = 8192, 4096
_WRITE_BYTES = 16  # the coarsest that Zephyr's flash_ambiq.c has asked for


class FlashArea:
    """It returns a negative errno where an ESP32 would raise."""

    ID_stimlog = 0
    ID_stimarmed = 1

    def __init__(self, area: int, block_bytes: int) -> None:
        self._area = area
        self._block_bytes = block_bytes

    def readblocks(self, block: int, into: "Any", offset: int) -> int:
        return self._try(_calls.FLASH_READ, block * self._block_bytes + offset, into)

    def writeblocks(self, block: int, data: "Any", offset: int) -> int:
        if offset % _WRITE_BYTES or len(data) % _WRITE_BYTES:
            return -_EINVAL
        return self._try(_calls.FLASH_WRITE, block * self._block_bytes + offset, data)

    def ioctl(self, operation: int, argument: int) -> int:
        if operation == _BLOCK_COUNT:
            return self._try(_calls.FLASH_SIZE, 0) // self._block_bytes
        if operation == _BLOCK_SIZE:
            return self._block_bytes
        if operation != _BLOCK_ERASE or self._block_bytes != _ERASE_BYTES:
            return -_EINVAL
        start = argument * _ERASE_BYTES
        return self._try(_calls.FLASH_ERASE, start) or self._try(
            _calls.FLASH_ERASE, start + _BENCH_BLOCK_BYTES
        )

    def _try(self, operation: int, offset: int, buffer: "Any" = None) -> int:
        try:
            if self._area == FlashArea.ID_stimlog:
                return call(operation, offset, 0, 0, buffer)
            spare = (
                _calls.SPARE_FLASH_READ if operation == _calls.FLASH_READ else _calls.SPARE_FLASH
            )
            return call(spare, offset, operation, 0, buffer)
        except OSError as error:
            return -error.errno
