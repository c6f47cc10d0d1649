"""Bosch's BNO055, in the fusion mode that needs no compass.

Each reading is one burst into a buffer made once. The chip needs most of a second to start, so
start-up is a list of stages that advances by one short transfer a tick and never waits.
"""

from stimboard.drivers.motion import MotionSensor
from stimcore import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from stimboard.ports import Bus

# The chip stretches the clock after each byte. One user's measurement, not the data sheet's.
BYTE_US = const(200)
OVERHEAD_US = const(500)  # a probe of the address, then the address and the register

ACCELERATION = const(0x08)  # x, y, z; 100 to a m/s²
GYROSCOPE = const(0x14)  # x, y, z; 16 to a degree a second
QUATERNION = const(0x20)  # w, x, y, z; Q14. The Euler angles go wrong beyond 20° of tilt.

_CHIP_ID = const(0x00)
_PAGE = const(0x07)
_STATUS = const(0x39)
_UNITS = const(0x3B)
_MODE = const(0x3D)
_TRIGGER = const(0x3F)

_WRITE = const(0)
_AWAIT = const(1)
_RESET = const(2)  # a write that the chip may not acknowledge

# What to do, the register, the byte, and the milliseconds that the chip then needs.
_START_UP = (
    (_WRITE, _PAGE, b"\x00", 0),
    (_AWAIT, _CHIP_ID, b"\xa0", 0),
    (_WRITE, _MODE, b"\x00", 20),  # CONFIG
    (_RESET, _TRIGGER, b"\x20", 650),
    (_AWAIT, _CHIP_ID, b"\xa0", 0),
    (_WRITE, _UNITS, b"\x00", 0),  # m/s² and degrees
    (_WRITE, _MODE, b"\x08", 10),  # IMU
    (_AWAIT, _STATUS, b"\x05", 30),  # fusing
)
_PATIENCE_MS = const(1000)  # then start over: the chip may have reset half-way


class Bno055(MotionSensor):
    read_us = OVERHEAD_US + 8 * BYTE_US

    def __init__(self, bus: "Bus", address: int) -> None:
        super().__init__()
        self._bus = bus
        self._address = address
        self._byte = bytearray(1)
        self._stage = 0
        self._wait_ms = 0

    def restart(self) -> None:
        self.ready = False
        self._stage = self._wait_ms = 0

    def start_up(self, elapsed_ms: int) -> None:
        self._wait_ms -= elapsed_ms
        if self._wait_ms > 0:
            return
        if self._stage == len(_START_UP):
            self.ready = True
            return
        action, register, byte, wait_ms = _START_UP[self._stage]
        if self._perform(action, register, byte):
            self._stage += 1
            self._wait_ms = wait_ms
        elif self._wait_ms < -_PATIENCE_MS:
            self.restart()

    def read_quaternion(self) -> bool:
        try:  # as `read` does, without a further call in every tick
            self._bus.readfrom_mem_into(self._address, QUATERNION, self.quaternion)
        except OSError:
            return False
        return True

    def read_rates(self) -> bool:
        return self.read(GYROSCOPE, self.rates)

    def read_forces(self) -> bool:
        return self.read(ACCELERATION, self.forces)

    def read(self, register: int, into: "array[int] | bytearray") -> bool:
        """Fill the buffer from this register on. The chip's byte order is the board's."""
        try:
            self._bus.readfrom_mem_into(self._address, register, into)
        except OSError:
            return False
        return True

    def _perform(self, action: int, register: int, byte: bytes) -> bool:
        if action == _AWAIT:
            return self.read(register, self._byte) and self._byte[0] == byte[0]
        try:
            self._bus.writeto_mem(self._address, register, byte)
        except OSError:
            return action == _RESET
        return True
