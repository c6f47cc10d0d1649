"""Append the log to a raw flash region.

A file system would erase as it goes, and an erase stops the processor for about 45 ms. So this
only ever writes blank pages, and stops, saying so, when there are none left.
"""

from stimcore.wire import log
from stimcore.wire.log import PAGE_BYTES, LogWriter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimboard.drivers.stimulators.paced import Paced
    from stimboard.ports import Flash
    from stimcore.engine import Engine
    from stimcore.records import Sample

BLOCK_BYTES = 4096
PAGES_PER_BLOCK = BLOCK_BYTES // PAGE_BYTES

_BLOCK_COUNT, _BLOCK_ERASE = 4, 6  # ioctls
_PAGE_WRITE_US = 1000
_UNSAVED_MS = 1000  # what is logged while disarmed is saved this soon
_LONGEST_UNLOGGED_MS = 3_600_000  # keeps the sum a small integer


class Recorder:
    def __init__(
        self,
        flash: "Flash | None",
        sample: "Sample",
        engine: "Engine",
        stimulator: "Paced",
        pairs: int = 0,
    ) -> None:
        self._flash = flash
        self._sample = sample
        self._engine = engine
        self._stimulator = stimulator
        self._writer = LogWriter(len(sample.values), engine.dose, pairs)
        self._write_step = self._writer.step
        self._unlogged_ms = 0
        self._mid_step = False
        self.paged = False  # the last step filled a page or wrote one, which is long work
        self.linger_ms = 0  # for so long, steps are logged even if they change nothing
        self.page_count = (flash.ioctl(_BLOCK_COUNT, 0) or 0) * PAGES_PER_BLOCK if flash else 0
        self.next_page = first_blank_page(flash, self.page_count) if flash else 0
        self.boot_page = self.next_page
        self.recording = self.next_page < self.page_count

    def begin(self, header: bytes) -> None:
        for byte in log.MAGIC + bytes([log.FORMAT]) + header + b"\n":
            self._writer.header_byte(byte)
            self._store()
        self.flush()

    def step(self, hurried: bool) -> None:
        """A tick that also sends a pulse is `hurried`, and leaves what it can to the next."""
        writer = self._writer
        waiting = writer.waiting
        if waiting > (1 if hurried else 0):  # not in the tick that filled the page
            self._store()
        if self._unlogged_ms:
            self._catch_up()
        self._mid_step = True
        self._write_step(self._sample, self._engine, hurried)
        self._mid_step = False
        self.paged = writer.waiting != waiting

    def idle(self, elapsed_ms: int) -> None:
        """Count a step that changed nothing, or log it if a host is recording."""
        if self.linger_ms > 0:
            self.linger_ms -= elapsed_ms
            self.step(False)
            return
        self._unlogged_ms += elapsed_ms
        if self._unlogged_ms > _LONGEST_UNLOGGED_MS:
            self._catch_up()
        elif self._unlogged_ms - elapsed_ms <= _UNSAVED_MS < self._unlogged_ms:
            self.flush()

    def note(self, what: int, value: int) -> None:
        if self._mid_step:  # an exception cut a step short; more numbers would pass for its rest
            return
        self._catch_up()
        self._writer.note(what, value)
        self._store()

    def flush(self) -> None:
        self._writer.flush()
        self._store()

    def read_page(self, number: int, into: "memoryview") -> None:
        if self._flash is not None:
            block, index = number // PAGES_PER_BLOCK, number % PAGES_PER_BLOCK
            self._flash.readblocks(block, into, index * PAGE_BYTES)

    def erase_block(self, block: int) -> None:
        if self._flash:
            self._flash.ioctl(_BLOCK_ERASE, block)

    def _catch_up(self) -> None:
        if self._unlogged_ms:
            self._writer.unlogged(self._unlogged_ms)
            self._unlogged_ms = 0
            self._store()

    def _store(self) -> None:
        while self._writer.waiting:
            self._stimulator.make_way(_PAGE_WRITE_US)
            page = self._writer.take_page()
            if not self.recording or self._flash is None:
                continue
            if self.next_page == self.page_count - 1:
                page = log.FULL_PAGE
            block, index = self.next_page // PAGES_PER_BLOCK, self.next_page % PAGES_PER_BLOCK
            self.next_page += 1
            self.recording = self.next_page < self.page_count
            try:
                self._flash.writeblocks(block, page, index * PAGE_BYTES)
            except OSError:
                self.recording = False


def first_blank_page(flash: "Flash", page_count: int) -> int:
    """Pages are written in order, so the blank ones are those at the end."""
    page = bytearray(PAGE_BYTES)
    low, high = 0, page_count
    while low < high:
        middle = (low + high) // 2
        flash.readblocks(middle // PAGES_PER_BLOCK, page, middle % PAGES_PER_BLOCK * PAGE_BYTES)
        if page == log.BLANK_PAGE:
            high = middle
        else:
            low = middle + 1
    # A power cut can leave a block half erased, with blank pages before written ones.
    for number in range(low, min(low - low % PAGES_PER_BLOCK + PAGES_PER_BLOCK, page_count)):
        flash.readblocks(number // PAGES_PER_BLOCK, page, number % PAGES_PER_BLOCK * PAGE_BYTES)
        if page != log.BLANK_PAGE:
            low = number + 1
    return low
