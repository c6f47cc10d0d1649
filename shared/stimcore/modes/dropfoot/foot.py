"""How the foot moves, from a gyroscope and an accelerometer on the shoe.

The sizes of vectors are kept squared, as the names that end in _sq say: a root costs too much.
"""

from stimcore import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

_G = const(981)  # the accelerometer counts cm/s²
_PER_DPS = const(16)  # the gyroscope's counts
_UNIT = const(1000)  # the length of a direction, and 1 as a sine
_MDEG_PER_MRAD = const(57)
_CMS2_MS_PER_MM_S = const(100)
_STEEPEST_MDEG = const(80_000)  # the sine's series rises up to here
_STILL_SQ = const(40 * 40)  # °/s
_LEAST_LEVELLING_MS = const(60)
_MOST_LEVELLING_MS = const(500)
_SPEED_LEAK_MS = const(500)
_MOST_FORWARD_CMS2 = const(_G // 2)  # so that an impact adds little speed


class Foot:
    def __init__(self, left: "Sequence[float]", up: "Sequence[float]") -> None:
        """`left` and `up` are the flat foot's directions in the sensor's axes."""
        self._left = [round(_UNIT * part) for part in left]
        toes = [left[k - 2] * up[k - 1] - left[k - 1] * up[k - 2] for k in range(3)]  # left × up
        self._toes = [round(_UNIT * part) for part in toes]
        self._gravity = [round(_G * part) for part in up]
        self._last = [0] * 6
        self.restart()

    def restart(self) -> None:
        for axis in range(3):
            self._last[axis], self._last[axis + 3] = 0, self._gravity[axis]
        self.toes_up_dps = self.yaw_dps = self.rate_sq = 0
        # The change of acceleration since the last reading. An impact is quicker than any tick, so
        # its jolt does not depend on the time between readings.
        self.jolt_sq = 0
        self.off_level_sq = 0  # the acceleration's distance from a flat, resting foot's
        self.pitch_mdeg = 0  # toes up
        self.speed_mm_s = 0  # towards the toes
        self._along_cms2 = self.forward_cms2 = 0  # towards the toes, with gravity and without
        self._levelling_ms = 0

    def doubt_pitch(self) -> None:
        """A swing leaves the pitch some degrees off, so level it quickly at the next stillness."""
        self._levelling_ms = _LEAST_LEVELLING_MS

    def is_new(self, values: "list[int]") -> bool:
        for index in range(6):
            if values[index] != self._last[index]:
                return True
        return False

    def update(self, values: "list[int]", elapsed_ms: int, levelling: bool) -> None:
        """Take the gyroscope's x, y and z and then the accelerometer's, as the BNO055 has them."""
        left, up = self._left, self._gravity
        x, y, z = values[0], values[1], values[2]
        toes_down = (left[0] * x + left[1] * y + left[2] * z) // _UNIT
        self.toes_up_dps = (_PER_DPS // 2 - toes_down) // _PER_DPS  # rounded, or the pitch drifts
        self.yaw_dps = (up[0] * x + up[1] * y + up[2] * z) // (_G * _PER_DPS)
        self.rate_sq = _square(x // _PER_DPS, y // _PER_DPS, z // _PER_DPS)
        self._feel(values[3], values[4], values[5])
        self._track(elapsed_ms, levelling)
        for index in range(6):
            self._last[index] = values[index]

    def _feel(self, x: int, y: int, z: int) -> None:
        toes, gravity, last = self._toes, self._gravity, self._last
        self.jolt_sq = _square(x - last[3], y - last[4], z - last[5])
        self.off_level_sq = _square(x - gravity[0], y - gravity[1], z - gravity[2])
        self._along_cms2 = (toes[0] * x + toes[1] * y + toes[2] * z) // _UNIT

    def _track(self, elapsed_ms: int, levelling: bool) -> None:
        """Follow the pitch θ by the gyroscope, and the speed v by what gravity leaves unexplained.

        a = along - g sin θ;  dv/dt = a - v / leak;  dθ/dt = rate, plus a / (g T) while levelling a
        still foot. T grows from each landing, so that θ settles fast and then steadies.
        """
        pitch_mdeg = self.pitch_mdeg + self.toes_up_dps * elapsed_ms
        pitch_mdeg = min(max(pitch_mdeg, -_STEEPEST_MDEG), _STEEPEST_MDEG)
        mrad = pitch_mdeg // _MDEG_PER_MRAD
        sine = mrad - mrad * mrad // _UNIT * mrad // (6 * _UNIT)  # θ - θ³/6
        forward_cms2 = self._along_cms2 - _G * sine // _UNIT
        forward_cms2 = min(max(forward_cms2, -_MOST_FORWARD_CMS2), _MOST_FORWARD_CMS2)
        if levelling and self.rate_sq < _STILL_SQ:
            self._levelling_ms = min(self._levelling_ms + elapsed_ms, _MOST_LEVELLING_MS)
            error_mdeg = forward_cms2 * _UNIT // _G * _MDEG_PER_MRAD
            pitch_mdeg += error_mdeg * elapsed_ms // max(self._levelling_ms, 1)
        self.pitch_mdeg, self.forward_cms2 = pitch_mdeg, forward_cms2
        leaked_mm_s = self.speed_mm_s * elapsed_ms // _SPEED_LEAK_MS
        self.speed_mm_s += forward_cms2 * elapsed_ms // _CMS2_MS_PER_MM_S - leaked_mm_s


def _square(x: int, y: int, z: int) -> int:
    return x * x + y * y + z * z
