"""An Apollo3 on MicroPython's Zephyr port, with the board files in firmware/apollo3.

It is written from the source of MicroPython 1.26.1, and has never been built. The radio stays off:
the port has no random numbers for a key, and Zephyr's `notify` may wait for a host that has gone.
"""

import hashlib
import os

import machine
import zephyr

from stimboard.ports.console import Console
from stimboard.ports.micropython import PARITIES, MicroPython
from stimcore import const
from stimcore.settings import chips

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from stimboard.ports import Bus, Flash, Line, Uart, Watchdog

_CPU_HZ = const(48_000_000)
_PINS_A_BANK = const(32)
_UART_FIFO_BYTES = const(32)
_UART_BUFFER_BYTES = const(256)
_LONGEST_WATCHDOG_MS = const(15_900)  # it counts to 255 at 16 Hz

_ERASE_BYTES = const(8192)  # the least that the flash can erase
_LOG_BLOCK_BYTES = const(4096)
_BLOCK_ERASE = const(6)  # an ioctl
_SEED_FILE = "seed.bin"
_MARK = bytes(16)
_MOST_MARKS = const(511)  # odd, so that a full block reads as armed


class Apollo3(MicroPython):
    board_name = "stimloop-apollo3"  # the port has no unique_id

    def __init__(self) -> None:
        super().__init__()
        self.chip = chips.identify(os.uname().machine, False)
        self._seed = b""
        # No memory outlasts a reset, so each start and stop adds a mark to a block of flash.
        self._marks = zephyr.FlashArea(zephyr.FlashArea.ID_stimarmed, _ERASE_BYTES)
        self._mark_count = 0
        found = self._count_marks()
        self._was_armed = found % 2 == 1
        if found:
            self._marks.ioctl(_BLOCK_ERASE, 0)

    def pin_id(self, pin: int) -> "Any":
        return "gpio0_31" if pin < _PINS_A_BANK else "gpio32_63", pin % _PINS_A_BANK

    def reset_cause(self) -> str:
        return "unknown"  # the port's reset_cause is a stub

    def was_armed(self) -> bool:
        return self._was_armed

    def keep_armed(self, armed: bool) -> None:
        if armed != (self._mark_count % 2 == 1) and self._mark_count < _MOST_MARKS:
            self._marks.writeblocks(0, _MARK, self._mark_count * len(_MARK))
            self._mark_count += 1

    def random_bytes(self, count: int) -> bytes:
        """These never repeat, but can be guessed. Whoever holds the cable has the key anyway."""
        if not self._seed:
            self._seed = hashlib.sha256(b"boot" + (self.read_file(_SEED_FILE) or b"")).digest()
            self.write_file(_SEED_FILE, self._seed)
        self._seed = hashlib.sha256(self._seed).digest()
        return self._seed[:count]

    def lines(self) -> "tuple[Line, ...]":
        return (Console(_UART_FIFO_BYTES),)

    def facts(self) -> "dict[str, Any]":
        return dict(super().facts(), cpu_hz=_CPU_HZ)

    def i2c(self, bus: int, scl_pin: int, sda_pin: int) -> "Bus":
        return machine.I2C("i2c3")  # the overlay has its pins and its speed

    def uart(
        self, tx_pin: int, rx_pin: int, baud: int, parity: "str | None", stop_bits: int
    ) -> "Uart":
        code = PARITIES[parity]
        return _Uart(machine.UART("uart1", baud, 8, code, stop_bits, rxbuf=_UART_BUFFER_BYTES))

    def watchdog(self, timeout_ms: int) -> "Watchdog":
        return super().watchdog(min(timeout_ms, _LONGEST_WATCHDOG_MS))

    def log_flash(self) -> "Flash":
        return _LogFlash()

    def _count_marks(self) -> int:
        slot = bytearray(len(_MARK))
        for count in range(_MOST_MARKS):
            self._marks.readblocks(0, slot, count * len(slot))
            if min(slot) == 0xFF:
                return count
        return _MOST_MARKS


class _Uart:
    def __init__(self, uart: "Any") -> None:
        self._uart = uart
        self.any, self.write = uart.any, uart.write

    def readinto(self, into: bytearray) -> "Any":
        """Asked for more than has come, the port would sleep for a millisecond."""
        return self._uart.readinto(into, min(self._uart.any(), len(into)))


class _LogFlash:
    """A FlashArea returns its errors, and erases two of the log's blocks at a time."""

    def __init__(self) -> None:
        self._blocks = zephyr.FlashArea(zephyr.FlashArea.ID_stimlog, _LOG_BLOCK_BYTES)
        self._pairs = zephyr.FlashArea(zephyr.FlashArea.ID_stimlog, _ERASE_BYTES)

    def readblocks(self, block: int, into: "bytearray | memoryview", offset: int) -> None:
        _check(self._blocks.readblocks(block, into, offset))

    def writeblocks(self, block: int, data: "bytes | bytearray", offset: int) -> None:
        _check(self._blocks.writeblocks(block, data, offset))

    def ioctl(self, operation: int, argument: int) -> "Any":
        if operation != _BLOCK_ERASE:
            return self._blocks.ioctl(operation, argument)
        if argument % 2 == 0:  # the log is erased from its end, so a pair's turn comes here
            _check(self._pairs.ioctl(operation, argument // 2))
        return None


def _check(outcome: int) -> None:
    if outcome:
        raise OSError(-outcome)
