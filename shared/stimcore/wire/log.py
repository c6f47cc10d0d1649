"""Write the log: all that each step received, and each change in what it decided.

docs/log.md defines the format; stimloop.files.log reads it.
"""

from stimcore.wire.framing import crc_table

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimcore.engine import Engine
    from stimcore.records import Dose, Sample

MAGIC = b"SLOG"
FORMAT = 1

# A page is its payload, padded with 0xFF, then kind, bytes used, count and CRC (high byte first).
PAGE_BYTES = 256
PAYLOAD_BYTES = 251
FIRST_PAGE = 0x53  # of a boot
NEXT_PAGE = 0x4E

# A record is a run of numbers. A step starts with its elapsed time; any other with one of these.
UNLOGGED = -1  # ms
HEALTH = -2  # doubt, fault, culprit
COMMAND = -3  # command, target, argument
STATE = -4  # state, reason, culprit, intensity
PERIOD = -5  # µs
NOTE = -6  # one of the notes below, value
CURRENT = -16  # less the channel's position; in CURRENT_UNIT_UA
WIDTH = -32  # less the channel's position; µs

NOTE_ENDED = 1  # the loop ended, for this reason
NOTE_SKIPPED = 2  # pulses skipped since boot
NOTE_OVERRUNS = 3  # ticks lost since boot

CURRENT_UNIT_UA = 100

BLANK_PAGE = b"\xff" * PAGE_BYTES
FULL_PAGE = b"The flash is full." + b"\xff" * (PAGE_BYTES - 18)  # in place of what did not fit
_CRC_TABLE = crc_table(16, 0x1021)
_RING_PAGES = 3  # a step fills at most one, a flush another, and a third is always open


class LogWriter:
    """Turns steps into pages. After each call, take the pages that are `waiting`."""

    def __init__(self, value_count: int, dose: "Dose") -> None:
        self._ring = [bytearray(BLANK_PAGE) for _ in range(_RING_PAGES)]
        self._page = self._ring[0]
        self._used = 0
        self._crc = 0
        self._kind = FIRST_PAGE
        self._count = 0  # pages closed, modulo 256
        self._open = 0  # where in the ring
        self.waiting = 0  # closed pages not yet taken

        self._values = [0] * value_count
        self._slopes = [0] * value_count
        self._doubt = self._fault = self._culprit = 0
        self._state = self._reason = 0
        self._current_ua = [0] * len(dose.current_ua)
        self._width_us = [0] * len(dose.width_us)
        self._period_us = 0

    def put_byte(self, byte: int) -> None:
        self._page[self._used] = byte
        crc = self._crc
        self._crc = (crc << 8 & 0xFF00) ^ _CRC_TABLE[crc >> 8 ^ byte]
        self._used += 1
        if self._used == PAYLOAD_BYTES:
            self.flush()

    def step(self, sample: "Sample", engine: "Engine") -> None:
        if (
            sample.doubt != self._doubt
            or sample.fault != self._fault
            or sample.culprit != self._culprit
        ):
            self._doubt, self._fault, self._culprit = sample.doubt, sample.fault, sample.culprit
            self._put_record(HEALTH, sample.doubt, sample.fault, sample.culprit)
        if sample.command:
            self._put_record(COMMAND, sample.command, sample.target, sample.argument)
        self._put(sample.elapsed_ms)
        # Movement is smooth, so the change in a value's slope mostly fits one byte.
        values, slopes = self._values, self._slopes
        index = 0
        for value in sample.values:
            slope = value - values[index]
            self._put(slope - slopes[index])
            values[index] = value
            slopes[index] = slope
            index += 1
        if sample.command or engine.reason != self._reason or engine.state != self._state:
            self._put_state(engine)
        dose = engine.dose
        if dose.current_ua != self._current_ua:
            self._put_changes(CURRENT, dose.current_ua, self._current_ua, CURRENT_UNIT_UA)
        if dose.width_us != self._width_us:
            self._put_changes(WIDTH, dose.width_us, self._width_us, 1)
        if dose.period_us != self._period_us:
            self._period_us = dose.period_us
            self._put(PERIOD)
            self._put(dose.period_us)

    def unlogged(self, elapsed_ms: int) -> None:
        self._put(UNLOGGED)
        self._put(elapsed_ms)

    def note(self, what: int, value: int) -> None:
        self._put(NOTE)
        self._put(what)
        self._put(value)

    def flush(self) -> None:
        """Close the open page, unless it is empty."""
        if self._used:
            self._close()

    def take_page(self) -> "bytes | bytearray":
        page = self._ring[self._open - self.waiting]
        self.waiting -= 1
        return page

    def _close(self) -> None:
        page = self._page
        page[PAYLOAD_BYTES] = self._kind
        page[PAYLOAD_BYTES + 1] = self._used
        page[PAYLOAD_BYTES + 2] = self._count
        crc = self._crc
        for index in range(PAYLOAD_BYTES, PAGE_BYTES - 2):
            crc = (crc << 8 & 0xFF00) ^ _CRC_TABLE[crc >> 8 ^ page[index]]
        page[-2] = crc >> 8
        page[-1] = crc & 0xFF
        self._kind = NEXT_PAGE
        self._count = (self._count + 1) & 0xFF
        self._used = self._crc = 0
        self.waiting += 1
        self._open = (self._open + 1) % _RING_PAGES
        self._page = self._ring[self._open]
        self._page[0:PAGE_BYTES] = BLANK_PAGE

    def _put(self, number: int) -> None:
        """Write seven bits a byte, low first, with the sign in the lowest bit."""
        number = number << 1 if number >= 0 else ~(number << 1)
        while number > 0x7F:
            self.put_byte(number & 0x7F | 0x80)
            number >>= 7
        self.put_byte(number)

    def _put_record(self, kind: int, first: int, second: int, third: int) -> None:
        self._put(kind)
        self._put(first)
        self._put(second)
        self._put(third)

    def _put_state(self, engine: "Engine") -> None:
        self._state, self._reason = engine.state, engine.reason
        self._put_record(STATE, engine.state, engine.reason, engine.culprit)
        self._put(engine.gate.intensity_percent)

    def _put_changes(self, kind: int, now: "list[int]", logged: "list[int]", unit: int) -> None:
        for index in range(len(now)):
            if now[index] != logged[index]:
                logged[index] = now[index]
                self._put(kind - index)
                self._put(now[index] // unit)
