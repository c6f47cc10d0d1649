"""What the senses ask of a motion sensor. The BNO055 is one driver of it."""

from array import array

from stimcore import const, reasons

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimboard.ports import Bus, Port
    from stimcore.settings.fields import Profile

_RESTART_AFTER_MS = const(60)  # of zeros or frozen data


class MotionSensor:
    """Each `read_` fills its buffer without allocating, or returns False if the bus failed."""

    read_us = 0  # the longest that one reading takes

    def __init__(self) -> None:
        self.ready = False
        self.quaternion = array("h", [0] * 4)  # w, x, y, z; Q14
        self.rates = array("h", [0] * 3)  # x, y, z; 16 to a degree a second
        self.forces = array("h", [0] * 3)  # x, y, z; cm/s², with gravity
        self.stuck_ms = 0  # a good reading is to clear this

    def start_up(self, elapsed_ms: int) -> None:
        """Call this each tick until `ready`. It never waits."""
        raise NotImplementedError

    def restart(self) -> None:
        raise NotImplementedError

    def read_quaternion(self) -> bool:
        raise NotImplementedError

    def read_rates(self) -> bool:
        raise NotImplementedError

    def read_forces(self) -> bool:
        raise NotImplementedError

    def recover(self, doubt: int, elapsed_ms: int) -> None:
        """Restart a chip that answers with nothing new. Bus errors only need another try."""
        if doubt == reasons.SENSOR_RESET or doubt == reasons.SENSOR_FROZEN:
            self.stuck_ms += elapsed_ms
        if self.stuck_ms > _RESTART_AFTER_MS:
            self.stuck_ms = 0
            self.restart()


def connect(port: "Port", profile: "Profile", name: str) -> MotionSensor:
    """Open the sensor that the profile has under [sensors.NAME]."""
    wiring = profile["sensors"][name]
    return port.motion_sensor(open_bus(port, profile, wiring["bus"]), wiring["address"])


def open_bus(port: "Port", profile: "Profile", bus: int) -> "Bus":
    pins = profile["board"]
    return port.i2c(bus, pins[f"i2c{bus}_scl_pin"], pins[f"i2c{bus}_sda_pin"])
