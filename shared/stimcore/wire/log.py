"""Write the log: all that each step received, and each change in what it decided.

docs/log.md defines the format; stimloop.files.log reads it.
"""

from stimcore.wire.framing import crc16_with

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
_MOST_OTHER_NUMBERS = 16  # in a step's records, besides values, currents and widths
_RING_PAGES = 4  # steps may leave two waiting, a flush a third, and one is always open


def count_pairs(inputs: "list[str]") -> int:
    """Counts are small and jumpy, so those that lead the inputs are logged two to a number."""
    counts = 0
    while counts < len(inputs) and inputs[counts].endswith("_count"):
        counts += 1
    return counts // 2


class LogWriter:
    """Turns steps into pages. Take the pages that are `waiting` before there are more than two."""

    def __init__(self, value_count: int, dose: "Dose", pairs: int = 0) -> None:
        self._ring = [bytearray(BLANK_PAGE) for _ in range(_RING_PAGES)]
        self._page = self._ring[0]
        self._used = 0
        self._crc = 0
        self._kind = FIRST_PAGE
        self._count = 0  # pages closed, modulo 256
        self._open = 0  # where in the ring
        self.waiting = 0  # closed pages not yet taken

        self._numbers = [0] * 2 * (_MOST_OTHER_NUMBERS + value_count + 4 * len(dose.current_ua))
        self._held = 0  # how many of those a hurried step has left unwritten
        self._paired, self._value_count = 2 * pairs, value_count
        self._values = [0] * value_count
        self._expected = [0] * value_count
        self._doubt = self._fault = self._culprit = 0
        self._troubled = False  # one of those three is not 0
        self._state = self._reason = 0
        self._current_ua = [0] * len(dose.current_ua)
        self._width_us = [0] * len(dose.width_us)
        self._period_us = 0

    def header_byte(self, byte: int) -> None:
        self._page[self._used] = byte
        self._crc = crc16_with(self._crc, byte)
        self._used += 1
        if self._used == PAYLOAD_BYTES:
            self._close()

    def step(self, sample: "Sample", engine: "Engine", hurried: bool) -> None:
        """A `hurried` step leaves the encoding to the next one."""
        numbers, command = self._numbers, sample.command
        held = count = self._held
        if sample.doubt or sample.fault or self._troubled:
            count = self._add_health(count, sample)
        if command:
            count = self._add(count, COMMAND, command, sample.target, sample.argument)
        numbers[count] = sample.elapsed_ms
        count += 1
        given, paired = sample.values, self._paired
        for index in range(0, paired, 2):  # Szudzik's pairing: one byte while both are under 8
            a, b = given[index], given[index + 1]
            numbers[count] = b * b + a if a < b else a * a + a + b
            count += 1
        # Movement is smooth, so a value's distance from its straight course mostly fits one byte.
        values, expected = self._values, self._expected
        for index in range(paired, self._value_count):
            value = given[index]
            numbers[count] = value - expected[index]
            expected[index] = value + value - values[index]
            values[index] = value
            count += 1
        if command or engine.reason != self._reason or engine.state != self._state:
            count = self._add_state(count, engine)
        dose = engine.dose
        if dose.current_ua != self._current_ua:
            count = self._add_changes(count, CURRENT, dose.current_ua, self._current_ua)
        if dose.width_us != self._width_us:
            count = self._add_changes(count, WIDTH, dose.width_us, self._width_us)
        if dose.period_us != self._period_us:
            self._period_us = dose.period_us
            numbers[count], numbers[count + 1] = PERIOD, dose.period_us
            count += 2
        if hurried and not held:
            self._held = count
        else:
            self._write(count)

    def unlogged(self, elapsed_ms: int) -> None:
        self._add(self._held, UNLOGGED, elapsed_ms, 0, 0)
        self._write(self._held + 2)

    def note(self, what: int, value: int) -> None:
        self._add(self._held, NOTE, what, value, 0)
        self._write(self._held + 3)

    def flush(self) -> None:
        """Close the open page, unless it is empty."""
        self._write(self._held)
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
            crc = crc16_with(crc, page[index])
        page[-2] = crc >> 8
        page[-1] = crc & 0xFF
        self._kind = NEXT_PAGE
        self._count = (self._count + 1) & 0xFF
        self._used = self._crc = 0
        self.waiting += 1
        self._open = (self._open + 1) % _RING_PAGES
        self._page = self._ring[self._open]
        self._blank(self._page)

    @staticmethod
    def _blank(page: bytearray) -> None:
        page[0:PAGE_BYTES] = BLANK_PAGE

    def _write(self, count: int) -> None:
        """Write so many numbers: seven bits a byte, low first, the sign in the lowest bit."""
        numbers, page = self._numbers, self._page
        used, crc = self._used, self._crc
        self._held = 0
        for index in range(count):
            number = numbers[index]
            number = number + number if number >= 0 else ~(number + number)
            while True:
                page[used] = byte = number if number < 0x80 else number & 0x7F | 0x80
                crc = crc16_with(crc, byte)
                used += 1
                if used == PAYLOAD_BYTES:
                    self._used, self._crc = used, crc
                    self._close()
                    page, used, crc = self._page, 0, 0
                if number < 0x80:
                    break
                number >>= 7
        self._used, self._crc = used, crc

    # Each of these adds to the numbers, of which there are `count`, and returns how many there are.

    def _add(self, count: int, kind: int, first: int, second: int, third: int) -> int:
        numbers = self._numbers
        numbers[count], numbers[count + 1] = kind, first
        numbers[count + 2], numbers[count + 3] = second, third
        return count + 4

    def _add_health(self, count: int, sample: "Sample") -> int:
        doubt, fault, culprit = sample.doubt, sample.fault, sample.culprit
        if doubt == self._doubt and fault == self._fault and culprit == self._culprit:
            return count
        self._doubt, self._fault, self._culprit = doubt, fault, culprit
        self._troubled = bool(doubt or fault or culprit)
        return self._add(count, HEALTH, doubt, fault, culprit)

    def _add_state(self, count: int, engine: "Engine") -> int:
        self._state, self._reason = engine.state, engine.reason
        count = self._add(count, STATE, engine.state, engine.reason, engine.culprit)
        self._numbers[count] = engine.gate.intensity_percent
        return count + 1

    def _add_changes(self, count: int, kind: int, now: "list[int]", logged: "list[int]") -> int:
        numbers, index = self._numbers, 0
        unit = CURRENT_UNIT_UA if kind == CURRENT else 1
        for level in now:
            if level != logged[index]:
                logged[index] = level
                numbers[count], numbers[count + 1] = kind - index, level // unit
                count += 2
            index += 1
        return count
