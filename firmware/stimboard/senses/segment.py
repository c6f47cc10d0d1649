"""The angle of one limb segment, from a motion sensor strapped to it."""

from stimboard.drivers import motion
from stimcore import reasons
from stimcore.sensing.health import WatchedAngle
from stimcore.sensing.tilt import Tilt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimboard.drivers.stimulators.paced import Paced
    from stimboard.ports import Port
    from stimcore.settings.fields import Profile


class Segment:
    def __init__(self, port: "Port", profile: "Profile", name: str, stimulator: "Paced") -> None:
        mounting = profile["sensors"][name]
        self.angle = WatchedAngle(Tilt(mounting["along"], mounting["front"]))
        self._sensor = motion.connect(port, profile, name)
        self._make_way = stimulator.make_way

    def read(self, elapsed_ms: int) -> None:
        sensor, angle = self._sensor, self.angle
        self._make_way(sensor.read_us)
        if not sensor.ready:
            sensor.start_up(elapsed_ms)
            angle.miss(angle.doubt, elapsed_ms)
        elif not sensor.read_quaternion():
            angle.miss(reasons.SENSOR_LOST, elapsed_ms)
        else:
            if angle.take(sensor.quaternion, elapsed_ms):
                self._ask_gyroscope(elapsed_ms)
            if angle.doubt:
                sensor.recover(angle.doubt, elapsed_ms)
            else:
                sensor.stuck_ms = 0

    def _ask_gyroscope(self, elapsed_ms: int) -> None:
        self._make_way(self._sensor.read_us)
        if self._sensor.read_rates():
            self.angle.cross_check(self._sensor.rates)
        else:
            self.angle.miss(reasons.SENSOR_LOST, elapsed_ms)
