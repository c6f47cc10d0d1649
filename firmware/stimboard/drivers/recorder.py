"""Append the log to a raw flash region.

A file system would erase as it goes, and an erase stops the processor for about 45 ms. So this
only ever writes blank pages, and stops, saying so, when there are none left.
"""

from stimcore import const
from stimcore.wire.log import BLANK_PAGE, FULL_PAGE, PAGE_BYTES, LogWriter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimboard.drivers.stimulators.paced import Paced
    from stimboard.ports import Flash
    from stimcore.engine import Engine
    from stimcore.records import Sample

BLOCK_BYTES = const(4096)
PAGES_PER_BLOCK = BLOCK_BYTES // PAGE_BYTES

_BLOCK_COUNT = const(4)  # ioctl
_BLOCK_ERASE = const(6)  # ioctl
_MOST_PAGES = const(0xFFFF)  # the link counts them in 16 bits; one short of 16 MB
_PAGE_WRITE_US = const(1000)
_UNSAVED_MS = const(1000)  # what is logged while disarmed is saved this soon
_LONGEST_UNLOGGED_MS = const(3_600_000)  # keeps the sum a small integer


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
        self._stimulator = stimulator
        self._writer = LogWriter(sample, engine, pairs)
        self._unlogged_ms = 0
        self.linger_ms = 0  # for so long, steps are logged even if they change nothing
        blocks = (flash.ioctl(_BLOCK_COUNT, 0) or 0) if flash else 0
        self.page_count = min(blocks * PAGES_PER_BLOCK, _MOST_PAGES)
        self.boot_page = self.next_page = self._first_blank_page()
        self.recording = self.next_page < self.page_count

    def begin(self, header: bytes) -> None:
        self._writer.header(header, self.boot_page, self._store)

    def step(self) -> None:
        """A page that this step fills is stored by the next, since both jobs are long."""
        if self._writer.waiting or self._unlogged_ms:
            self._catch_up()
        self._writer.step()

    def is_turning(self) -> bool:
        """Tell whether the last step began a new page, which is a long job."""
        return self._writer.waiting

    def idle(self, elapsed_ms: int) -> None:
        """Count a step that changed nothing, or log it if a host is recording."""
        if self.linger_ms > 0:
            self.linger_ms -= elapsed_ms
            self.step()
            return
        self._unlogged_ms += elapsed_ms
        if self._unlogged_ms > _LONGEST_UNLOGGED_MS:
            self._catch_up()
        elif self._unlogged_ms - elapsed_ms <= _UNSAVED_MS < self._unlogged_ms:
            self.flush()

    def note(self, what: int, value: int) -> None:
        self._catch_up()
        self._writer.note(what, value)
        self._store()

    def flush(self) -> None:
        self._store()
        self._writer.flush()
        self._store()

    def read_page(self, number: int, into: "bytearray | memoryview") -> None:
        if self._flash:
            block, index = number // PAGES_PER_BLOCK, number % PAGES_PER_BLOCK
            self._flash.readblocks(block, into, index * PAGE_BYTES)

    def erase_block(self, block: int) -> None:
        if self._flash:
            self._flash.ioctl(_BLOCK_ERASE, block)

    def _catch_up(self) -> None:
        self._store()
        if self._unlogged_ms:
            self._writer.unlogged(self._unlogged_ms)
            self._unlogged_ms = 0
            self._store()

    def _store(self) -> None:
        if not self._writer.waiting:
            return
        page = self._writer.take_page()
        if not self.recording or not self._flash:
            return
        self._stimulator.make_way(_PAGE_WRITE_US)
        block, index = self.next_page // PAGES_PER_BLOCK, self.next_page % PAGES_PER_BLOCK
        self.next_page += 1
        self.recording = self.next_page < self.page_count
        try:
            self._flash.writeblocks(
                block, page if self.recording else FULL_PAGE, index * PAGE_BYTES
            )
        except OSError:
            self.recording = False

    def _first_blank_page(self) -> int:
        """Pages are written in order, so bisection finds it: 16 MB take at most 32 reads."""
        page = bytearray(PAGE_BYTES)
        low, high = 0, self.page_count
        while low < high:
            middle = (low + high) // 2
            self.read_page(middle, page)
            if page == BLANK_PAGE:
                high = middle
            else:
                low = middle + 1
        # A power cut can leave a block half erased, with blank pages before written ones.
        block_end = low - low % PAGES_PER_BLOCK + PAGES_PER_BLOCK
        for number in range(low, min(block_end, self.page_count)):
            self.read_page(number, page)
            if page != BLANK_PAGE:
                low = number + 1
        return low
