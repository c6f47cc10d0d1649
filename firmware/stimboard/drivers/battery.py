"""The battery, seen through a divider. A run ends with a warning before a brown-out can end it."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimboard.ports import Port
    from stimcore.settings.fields import Profile

_READ_EVERY_MS = 100
_LOW_READINGS = 3  # the radio pulls the voltage down for a moment


class Battery:
    def __init__(self, port: "Port", profile: "Profile") -> None:
        self._voltmeter = port.voltmeter(profile["board"]["battery_pin"])
        self._low_uv: int = 1000 * profile["board"]["battery_low_mv"]
        self._wait_ms = 0
        self._low_readings = _LOW_READINGS  # until a reading says otherwise

    def is_low(self, elapsed_ms: int) -> bool:
        self._wait_ms -= elapsed_ms
        if self._wait_ms <= 0:
            self._wait_ms = _READ_EVERY_MS
            low = self._voltmeter.read_uv() < self._low_uv
            self._low_readings = min(self._low_readings + 1, _LOW_READINGS) if low else 0
        return self._low_readings == _LOW_READINGS
