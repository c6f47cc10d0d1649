"""Pins, I2C and sensors through Adafruit's modules, which CircuitPython and Blinka both have."""

import adafruit_bno055
import busio
import digitalio

from stimboard.drivers import bno055

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

_I2C_HZ = 400_000

# Adafruit's driver gives SI units. These turn them back into the chip's own integers, exactly.
_OUTPUTS = {
    bno055.ACCELERATION: ("acceleration", 100),
    bno055.GYROSCOPE: ("gyro", 16 * 57.29577951308232),
    bno055.QUATERNION: ("quaternion", 1 << 14),
}


class Hardware:
    """The part of a port that these modules cover. The port adds `pin`."""

    def __init__(self) -> None:
        self._buses: "dict[int, Bus]" = {}

    def pin(self, number: int) -> "Any":
        raise NotImplementedError

    def pulled_up_input(self, pin: int) -> "Input":
        return Input(self.pin(pin))

    def output(self, pin: int) -> "Output":
        return Output(self.pin(pin))

    def i2c(self, bus: int, scl_pin: int, sda_pin: int) -> "Bus":
        if bus not in self._buses:
            self._buses[bus] = Bus(self.pin(scl_pin), self.pin(sda_pin))
        return self._buses[bus]

    def motion_sensor(self, bus: "Any", address: int) -> bno055.Bno055:
        return AdafruitBno055(bus, address)


class Input:
    def __init__(self, pin: "Any") -> None:
        self._io = digitalio.DigitalInOut(pin)
        self._io.switch_to_input(digitalio.Pull.UP)

    def value(self) -> int:
        return int(self._io.value)


class Output:
    def __init__(self, pin: "Any") -> None:
        self._io = digitalio.DigitalInOut(pin)
        self._io.switch_to_output(False)

    def value(self, level: int) -> None:
        self._io.value = bool(level)


class Bus:
    def __init__(self, scl: "Any", sda: "Any") -> None:
        self.i2c = busio.I2C(scl, sda, frequency=_I2C_HZ)

    def readfrom_mem_into(
        self, address: int, register: int, into: "array[int] | bytearray"
    ) -> None:
        self.i2c.try_lock()  # there is one thread, so it is free
        try:
            self.i2c.writeto_then_readfrom(address, bytes((register,)), into)
        finally:
            self.i2c.unlock()

    def writeto_mem(self, address: int, register: int, data: "bytes | bytearray") -> None:
        self.i2c.try_lock()
        try:
            self.i2c.writeto(address, bytes((register,)) + data)
        finally:
            self.i2c.unlock()


class _ChipBus(Bus):
    """A bus on which Adafruit's driver reads a BNO055's outputs."""

    def __init__(self, bus: Bus, address: int) -> None:
        self.i2c = bus.i2c
        try:
            self.chip = adafruit_bno055.BNO055_I2C(bus.i2c, address)
            self.chip.mode = adafruit_bno055.IMUPLUS_MODE  # its default trusts the compass
        except (OSError, RuntimeError, ValueError):
            self.chip = None

    def readfrom_mem_into(
        self, address: int, register: int, into: "array[int] | bytearray"
    ) -> None:
        if register not in _OUTPUTS:
            super().readfrom_mem_into(address, register, into)
            return
        name, scale = _OUTPUTS[register]
        values = getattr(self.chip, name)
        if len(values) != len(into):
            raise ValueError("Adafruit's driver reads one output at a time")
        for index, value in enumerate(values):
            into[index] = round((value or 0) * scale)  # None after a reset


class AdafruitBno055(bno055.Bno055):
    """A BNO055 that Adafruit's driver starts and reads.

    That driver blocks for 0.8 s to start a chip, which is tolerable only at boot. So a chip that
    resets later is restarted by the stages inherited here, and one missing at boot stays lost.
    """

    def __init__(self, bus: Bus, address: int) -> None:
        chip_bus = _ChipBus(bus, address)
        super().__init__(chip_bus, address)
        self.ready = self._found = chip_bus.chip is not None

    def start_up(self, elapsed_ms: int) -> None:
        if self._found:
            super().start_up(elapsed_ms)
