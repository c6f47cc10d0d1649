"""The battery, seen through a divider. A run ends with a warning before a brown-out can end it."""

from stimcore import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimboard.ports import Port
    from stimcore.settings.fields import Profile

_READ_EVERY_MS = const(100)
_LOW_READINGS = const(3)  # the radio pulls the voltage down for a moment
_NEARLY_LOW_PERCENT = const(103)  # 0.1 V on a lithium cell
_WARN_EVERY_MS = const(60_000)


class Battery:
    def __init__(self, port: "Port", profile: "Profile") -> None:
        self._voltmeter = port.voltmeter(profile["board"]["battery_pin"])
        self._low_uv: int = 1000 * profile["board"]["battery_low_mv"]
        self._wait_ms = self._warned_left_ms = self._nearly_low_readings = 0
        self._low_readings = _LOW_READINGS  # until a reading says otherwise

    def is_low(self, elapsed_ms: int) -> bool:
        self._wait_ms -= elapsed_ms
        self._warned_left_ms = max(self._warned_left_ms - elapsed_ms, 0)
        if self._wait_ms <= 0:
            self._wait_ms = _READ_EVERY_MS
            reading_uv = self._voltmeter.read_uv()
            self._low_readings = _in_a_row(self._low_readings, reading_uv < self._low_uv)
            nearly_low = 100 * reading_uv < _NEARLY_LOW_PERCENT * self._low_uv
            self._nearly_low_readings = _in_a_row(self._nearly_low_readings, nearly_low)
        return self._low_readings == _LOW_READINGS

    def asks_for_warning(self) -> bool:
        if self._nearly_low_readings < _LOW_READINGS or self._warned_left_ms:
            return False
        self._warned_left_ms = _WARN_EVERY_MS
        return True


def _in_a_row(readings: int, another: bool) -> int:
    return min(readings + 1, _LOW_READINGS) if another else 0
