"""Any computer with CPython. It has no pins, and is handed its files and its serial line."""

import gc
import platform
import time

from stimboard.ticks import Ticks

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from stimboard.ports import Clock, Flash, Input, Output, Uart, Watchdog


class Computer:
    chip = "other"

    def __init__(self, files: "dict[str, bytes]", line: "Uart", log: "Flash | None") -> None:
        self.name = f"cpython {platform.python_version()} on {platform.system()}"
        # On Windows, `monotonic` moves in steps of 16 ms.
        self.clock: "Clock" = Ticks(time.perf_counter_ns, lambda us: time.sleep(us / 1e6))
        self._files = files
        self._line = line
        self._log = log

    def collect_garbage(self) -> None:
        gc.collect()
        gc.freeze()  # or a later collection would walk every library, for tens of milliseconds

    def reset_cause(self) -> str:
        return "program start"

    def was_armed(self) -> bool:
        return False  # nothing starts the program again by itself

    def keep_armed(self, armed: bool) -> None:
        pass

    def read_file(self, name: str) -> "bytes | None":
        return self._files.get(name)

    def uart(
        self, tx_pin: int, rx_pin: int, baud: int, parity: "str | None", stop_bits: int
    ) -> "Uart":
        return self._line

    def log_flash(self) -> "Flash | None":
        return self._log

    def watchdog(self, timeout_ms: int) -> "Watchdog":
        """Nothing restarts a hung process, but it sends no pulse, and trips when it wakes."""
        return _Unwired()

    def output(self, pin: int) -> "Output":
        return _Unwired()

    def pulled_up_input(self, pin: int) -> "Input":
        raise OSError("this computer has no pins")

    def voltmeter(self, pin: int) -> "Any":
        raise OSError("this computer cannot measure a battery")

    def counter(self, unit: int, pin: int) -> "Any":
        raise OSError("this computer has no pulse counters")

    def i2c(self, bus: int, scl_pin: int, sda_pin: int) -> "Any":
        raise OSError("this computer has no I2C")

    def motion_sensor(self, bus: "Any", address: int) -> "Any":
        raise OSError("this computer has no I2C")


class _Unwired:
    def feed(self) -> None:
        pass

    def value(self, level: int) -> None:
        pass
