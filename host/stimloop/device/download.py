"""Copy pages of a board's log to a file. The file only ever grows, by whole pages in order."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from stimcore.wire import link as wire
from stimcore.wire.log import PAGE_BYTES
from stimloop.device.connection import Connection
from stimloop.device.protocol import Frame
from stimloop.device.transport import lost
from stimloop.files.log_pages import is_sound
from stimloop.model.errors import InputError, unwritable

_PAGES_A_REQUEST = 27  # one bit each
_PAUSE_S = 0.4  # without a page; then the rest of a request was lost
_MOST_FRUITLESS = 40


class Download:
    def __init__(self, connection: Connection, file: IO[bytes], first_page: int) -> None:
        self.next_page = first_page  # the first that the file lacks
        self._connection = connection
        self._file = file
        self._first_page = first_page
        self._arrived: dict[int, bytes] = {}
        self._doubted: set[bytes] = set()
        self._latest = -1
        self._asked_to = self._newest_count = 0
        self._grown_s = 0.0

    def hear(self, frame: Frame) -> None:
        """A page that fails its CRC may be so on the flash. It counts once it has come twice."""
        if frame.kind != wire.PAGE:
            return
        self._latest = number = int.from_bytes(frame.body[:2], "little")
        page = frame.body[2:]
        if number >= self.next_page and (is_sound(page) or frame.body in self._doubted):
            self._arrived[number] = page
        elif number >= self.next_page:
            self._doubted.add(frame.body)

    def resume(self, end_page: int) -> bool:
        """Go on from what the file holds, unless that is not the start of this log."""
        count = self._file.seek(0, os.SEEK_END) // PAGE_BYTES
        if count == 0:
            self._file.seek(0)
            return not self._file.read(1)
        if self._first_page + count > end_page:
            return False
        samples = sorted({0, count // 2, count - 1})
        for index in samples:
            self._file.seek(index * PAGE_BYTES)
            if self._page(self._first_page + index) != self._file.read(PAGE_BYTES):
                return False
        self.next_page += count
        self._arrived.clear()
        self._file.truncate(self._file.seek(count * PAGE_BYTES))
        return True

    def save(self) -> None:
        """Write what has come without a gap."""
        while page := self._arrived.pop(self.next_page, None):
            self._file.write(page)
            self.next_page += 1
        self._file.flush()

    def catch_up(self, end_page: int) -> None:
        """Ask once in a while for what is missing before this page, and do not wait for it."""
        now_s = self._connection.transport.now_s()
        if self._newest_count != len(self._arrived) + self.next_page:
            self._newest_count = len(self._arrived) + self.next_page
            self._grown_s = now_s
        missing = self._missing(end_page)
        if missing and (now_s - self._grown_s > _PAUSE_S or self._asked_to <= self.next_page):
            self._grown_s = now_s
            self._ask(missing)

    def complete(self, end_page: int, progress: Callable[[float], object] | None = None) -> None:
        """Ask for whatever is missing before this page, until it has all come."""
        fruitless = 0
        self.save()
        while self.next_page < end_page:
            before = self.next_page + len(self._arrived)
            self._fetch(self._missing(end_page))
            self.save()
            fruitless = fruitless + 1 if self.next_page + len(self._arrived) == before else 0
            self._check(fruitless)
            if progress:
                progress(self.next_page / end_page)

    def _missing(self, end_page: int) -> list[int]:
        window = range(self.next_page, min(self.next_page + _PAGES_A_REQUEST, end_page))
        return [number for number in window if number not in self._arrived]

    def _ask(self, numbers: list[int]) -> None:
        self._asked_to = numbers[-1] + 1
        self._connection.ask(wire.FETCH, numbers[0], sum(1 << n - numbers[0] for n in numbers))

    def _page(self, number: int) -> bytes:
        fruitless = 0
        while number not in self._arrived:
            self._check(fruitless := fruitless + 1)
            self._fetch([number])
        return self._arrived[number]

    def _fetch(self, numbers: list[int]) -> None:
        if not numbers:
            return
        self._latest = latest = -1
        self._ask(numbers)
        while numbers[-1] not in self._arrived:
            if not self._connection.wait_until(lambda: self._latest != latest, _PAUSE_S):  # noqa: B023
                return
            latest = self._latest

    def _check(self, fruitless: int) -> None:
        if fruitless > _MOST_FRUITLESS:
            raise lost(self._connection.transport.address, "the link loses every page")


@contextmanager
def download_to(
    path: str | os.PathLike[str], connection: Connection, first_page: int, end_page: int
) -> Iterator[Download]:
    """Begin or resume a copy. Whatever ends it, the pages that came in order are kept."""
    try:
        file = Path(path).open("a+b")  # noqa: SIM115
    except OSError as error:
        raise unwritable(path, error) from error
    download = Download(connection, file, first_page)
    connection.listeners.append(download.hear)
    try:
        with file:
            if not download.resume(end_page):
                raise InputError(path, "it holds something other than this log", "Name a new file")
            try:
                yield download
            finally:
                download.save()
                os.fsync(file.fileno())
    except OSError as error:
        raise unwritable(path, error) from error
    finally:
        connection.listeners.remove(download.hear)
