"""Errors that a user can put right. The command line prints them without a traceback."""

import errno
from os import PathLike

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class StimloopError(Exception):
    """Something outside the program went wrong. The message gives the cause and the remedy."""


class InputError(StimloopError, ValueError):
    """A file, option or port cannot be used as it is."""

    def __init__(
        self, path: str | PathLike[str], cause: str, remedy: str, place: str | None = None
    ) -> None:
        super().__init__(path, cause, remedy, place)
        self.path = path
        self.cause = cause
        self.remedy = remedy
        self.place = place

    def __str__(self) -> str:
        where = f"{self.path}, {self.place}" if self.place else str(self.path)
        return f"{where}: {_sentence(self.cause)} {_sentence(self.remedy)}"


def unreadable(path: str | PathLike[str], error: OSError) -> InputError:
    """Say why a file could not be opened."""
    if isinstance(error, FileNotFoundError):
        return InputError(path, "no such file", "Check the name and the folder")
    if isinstance(error, IsADirectoryError):
        return InputError(path, "this is a folder", "Name a file in it")
    return InputError(path, f"cannot be read ({error.strerror})", "Check the file's permissions")


def unwritable(path: str | PathLike[str], error: OSError) -> InputError:
    """Say why a file could not be written."""
    is_full = error.errno in (*NO_ROOM, None)  # NumPy gives a short write no number
    remedy = "Make room on the disk" if is_full else "Choose a place that you may write to"
    return InputError(path, f"cannot be written ({error.strerror or error})", remedy)


def read_bytes(path: str | PathLike[str], count: int) -> bytes:
    """Return a file's first bytes, or say why it cannot be read."""
    try:
        with open(path, "rb") as file:
            return file.read(count)
    except OSError as error:
        raise unreadable(path, error) from error


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?")) else text + "."
