"""The angle of one limb segment, from a BNO055 strapped to it."""

from stimboard.drivers import bno055
from stimcore import const, reasons
from stimcore.sensing.health import WatchedAngle
from stimcore.sensing.tilt import Tilt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimboard.drivers.stimulators.paced import Paced
    from stimboard.ports import Port
    from stimcore.settings.fields import Profile

_QUATERNION_US = bno055.read_us(4)
_GYROSCOPE_US = bno055.read_us(3)
_RESTART_AFTER_MS = const(60)  # of zeros or frozen data


class Segment:
    def __init__(self, port: "Port", profile: "Profile", name: str, stimulator: "Paced") -> None:
        mounting = profile["sensors"][name]
        self.angle = WatchedAngle(Tilt(mounting["along"], mounting["front"]))
        self._sensor: bno055.Bno055 = bno055.connect(port, profile, name)
        self._stimulator = stimulator
        self._quaternion = bno055.words(4)
        self._gyroscope = bno055.words(3)
        self._stuck_ms = 0

    def read(self, elapsed_ms: int) -> None:
        sensor, angle = self._sensor, self.angle
        self._stimulator.make_way(_QUATERNION_US)
        if not sensor.ready:
            sensor.start_up(elapsed_ms)
            angle.miss(angle.doubt, elapsed_ms)
        elif not sensor.read(bno055.QUATERNION, self._quaternion):
            angle.miss(reasons.SENSOR_LOST, elapsed_ms)
        else:
            if angle.take(self._quaternion, elapsed_ms):
                self._ask_gyroscope(elapsed_ms)
            if angle.doubt:
                self._recover(elapsed_ms)
            else:
                self._stuck_ms = 0

    def _ask_gyroscope(self, elapsed_ms: int) -> None:
        self._stimulator.make_way(_GYROSCOPE_US)
        if self._sensor.read(bno055.GYROSCOPE, self._gyroscope):
            self.angle.cross_check(self._gyroscope)
        else:
            self.angle.miss(reasons.SENSOR_LOST, elapsed_ms)

    def _recover(self, elapsed_ms: int) -> None:
        """Restart a chip that answers with nothing new. Bus errors only need another try."""
        doubt = self.angle.doubt
        if doubt == reasons.SENSOR_RESET or doubt == reasons.SENSOR_FROZEN:
            self._stuck_ms += elapsed_ms
        if self._stuck_ms > _RESTART_AFTER_MS:
            self._stuck_ms = 0
            self._sensor.restart()
