"""A file in the place of a board's log flash. Each page is written as soon as it is full."""

import os
from contextlib import suppress
from pathlib import Path

from stimboard.drivers.recorder import BLOCK_BYTES
from stimloop.files.log import MOST_BYTES
from stimloop.model.errors import InputError


class LogFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._new_folders = [folder for folder in path.parents if not folder.exists()]
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("xb", buffering=0)
        except OSError as error:
            cause = f"cannot be written ({error.strerror})"
            if os.path.exists(path):
                cause = "this is the log of an earlier run, which is never replaced"
            raise InputError(path, cause, "Choose another output folder") from error

    def close(self) -> None:
        self._file.close()

    def discard(self) -> None:
        """Leave no trace of a run that never began."""
        self.close()
        self.path.unlink()
        with suppress(OSError):
            for folder in self._new_folders:
                folder.rmdir()

    def readblocks(self, block: int, into: bytearray | memoryview, offset: int) -> None:
        """The loop reads only to find the first blank page, and the file starts empty."""
        into[:] = b"\xff" * len(into)

    def writeblocks(self, block: int, data: bytes | bytearray, offset: int) -> None:
        self._file.write(data)

    def ioctl(self, operation: int, argument: int) -> int:
        return MOST_BYTES // BLOCK_BYTES
