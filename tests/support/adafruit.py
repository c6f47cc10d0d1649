"""CircuitPython's and Blinka's modules as clients of the virtual board, under Adafruit's driver.

They follow the documented interfaces, but run on CPython: CircuitPython's own interpreter, its
30-bit floats and its collector are not tested by this.
"""

import errno
import sys
from contextlib import chdir, contextmanager, suppress
from importlib import import_module
from types import SimpleNamespace

from stimboard import loop
from stimloop.bench.board import PowerLost
from stimloop.bench.fakes import _calls as calls

PINS = range(40)
ON_A_BOARD = ("stimboard", "stimcore", "adafruit_bno055", "adafruit_register")
NAMING_A_PLATFORM = ("stimboard.ports.", "adafruit_bno055")


def caller(board):
    def call(*request):
        answer = board.call(*request)
        if answer < 0:
            raise calls.failure(answer)
        return answer

    return call


def pin_modules(board, call):
    """A pin is its number."""

    class DigitalInOut:
        def __init__(self, pin):
            self._pin = pin

        def switch_to_input(self, pull=None):
            call(calls.PIN_MODE, self._pin, pull == "up")

        def switch_to_output(self, value=False):
            self.value = value

        @property
        def value(self):
            return bool(board.state[calls.PIN_LEVELS + self._pin])

        @value.setter
        def value(self, level):
            call(calls.PIN_WRITE, self._pin, int(level))

    class AnalogIn:
        reference_voltage = 3.3

        def __init__(self, pin):
            self._pin = pin

        value = property(lambda self: round(call(calls.ADC_READ, self._pin) / 3.3e6 * 65535))

    class Counter:
        def __init__(self, pin, *, edge="fall"):
            assert edge == "rise"
            self._pin = pin

        count = property(lambda self: call(calls.COUNTER_READ, self._pin))

    return {
        "board": SimpleNamespace(**{f"D{pin}": pin for pin in PINS}),
        "digitalio": SimpleNamespace(DigitalInOut=DigitalInOut, Pull=SimpleNamespace(UP="up")),
        "analogio": SimpleNamespace(AnalogIn=AnalogIn),
        "countio": SimpleNamespace(Counter=Counter, Edge=SimpleNamespace(RISE="rise")),
    }


def bus_modules(board, call):
    class I2C:
        def __init__(self, scl, sda, *, frequency=100_000):
            self._bus = call(calls.I2C_OPEN, scl, sda, 1_000_000)  # fixed at 1 s on an ESP32
            self._locked = False

        def try_lock(self):
            was_locked, self._locked = self._locked, True
            return not was_locked

        def unlock(self):
            self._locked = False

        def writeto(self, address, buffer, *, start=0, end=None):
            assert self._locked
            data = bytes(buffer[start:end])
            if not data:  # a probe
                call(calls.I2C_READ, self._bus, address, 0, bytearray(1))
            else:
                call(calls.I2C_WRITE, self._bus, address, data[0], data[1:])

        def readfrom_into(self, address, buffer, *, start=0, end=None):
            raise OSError(errno.ENODEV, "only tried after a failed probe")

        def writeto_then_readfrom(
            self, address, out, into, *, out_start=0, out_end=None, in_start=0, in_end=None
        ):
            assert self._locked
            (register,) = out[out_start:out_end]
            call(calls.I2C_READ, self._bus, address, register, memoryview(into)[in_start:in_end])

    class UART:
        Parity = SimpleNamespace(EVEN=0, ODD=1)

        def __init__(self, tx, rx, *, baudrate, parity, stop, timeout, receiver_buffer_size):
            assert (timeout, receiver_buffer_size) == (0, board.line.BUFFER_BYTES)
            call(calls.UART_OPEN, baudrate, -1 if parity is None else parity, stop, bytes((tx, rx)))

        in_waiting = property(lambda _: call(calls.UART_ANY))

        def readinto(self, buffer):
            return call(calls.UART_READ, 0, 0, 0, buffer) or None

        def write(self, buffer):
            return call(calls.UART_WRITE, 0, 0, 0, buffer)

    return {"busio": SimpleNamespace(I2C=I2C, UART=UART)}


def system_modules(board, call):
    class Watchdog:
        timeout = 0.0

        def _start(self, mode):
            call(calls.WATCHDOG_START, round(1000 * self.timeout))

        mode = property(None, _start)

        def feed(self):
            call(calls.WATCHDOG_FEED)

    def now_ns():
        return 1000 * board.timeline.now_us

    return {
        "gc": SimpleNamespace(collect=lambda: None, freeze=lambda: None),
        "microcontroller": SimpleNamespace(
            Pin=int,
            pin=SimpleNamespace(**{f"GPIO{pin}": pin for pin in PINS}),
            cpu=SimpleNamespace(reset_reason="microcontroller.ResetReason.POWER_ON"),
            watchdog=Watchdog(),
            delay_us=lambda us: call(calls.SLEEP, us),
        ),
        "watchdog": SimpleNamespace(WatchDogMode=SimpleNamespace(RESET="reset")),
        "time": SimpleNamespace(
            monotonic_ns=now_ns,
            perf_counter_ns=now_ns,
            sleep=lambda seconds: call(calls.SLEEP, round(1e6 * seconds)),
        ),
    }


def modules(board):
    call = caller(board)
    return pin_modules(board, call) | bus_modules(board, call) | system_modules(board, call)


@contextmanager
def fresh_ports(fakes, *, whole=False):
    """Within this, the ports and Adafruit's driver, or the `whole` firmware, load anew on fakes."""
    import_module("adafruit_bno055")  # so that what it imports keeps the real modules

    def take_out():
        names = [name for name in sys.modules if name in fakes or name.startswith(ON_A_BOARD)]
        return {name: sys.modules.pop(name) for name in names}

    real = take_out()
    sys.modules.update(fakes if whole else {**real, **fakes})
    for name in [name for name in sys.modules if name.startswith(NAMING_A_PLATFORM)]:
        del sys.modules[name]
    try:
        yield
    finally:
        take_out()
        sys.modules.update(real)


def port_modules(board):
    """Return the modules of the CircuitPython and Linux ports, wired to this board."""
    with fresh_ports(modules(board)):
        return [import_module(f"stimboard.ports.{name}") for name in ("circuitpython", "linux")]


class CircuitPythonRuntime:
    def boot(self, board, disk):
        port = port_modules(board)[0].CircuitPython()
        with chdir(disk), suppress(PowerLost, KeyboardInterrupt):
            loop.run(port)


class LinuxRuntime:
    """Gives the port the UART and flash of the bench, in place of a serial port and a file."""

    def __init__(self, bench):
        self._bench = bench

    def boot(self, board, disk):
        circuitpython, linux = port_modules(board)
        call, pins = caller(board), self._bench.profile["board"]
        line = circuitpython.CircuitPython().uart(
            pins["uart_tx_pin"], pins["uart_rx_pin"], *self._bench.stimulator.line
        )
        flash = SimpleNamespace(
            ioctl=lambda *_: call(calls.FLASH_SIZE) // 4096,
            readblocks=lambda block, into, at: call(
                calls.FLASH_READ, 4096 * block + at, 0, 0, into
            ),
            writeblocks=lambda block, data, at: call(
                calls.FLASH_WRITE, 4096 * block + at, 0, 0, data
            ),
        )
        with suppress(PowerLost, KeyboardInterrupt):
            loop.run(linux.LinuxBoard(self._bench.disk_files, line, flash))
