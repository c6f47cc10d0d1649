"""The angle of a limb segment, from where gravity points in its sensor's axes.

Heading plays no part, so the drift of a sensor without a compass does not matter. The angle is 0
with the segment level and its front up, and 90° with it hanging down.
"""

from stimcore import const
from stimcore.fixed import ONE, atan2_cdeg

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

# In place of an angle.
ALL_ZEROS = const(100_000)
NOT_A_ROTATION = const(100_001)

_LEAST_SQUARED_NORM = const(15_729)  # in Q14, so a length within 2 % of 1
_MOST_SQUARED_NORM = const(17_039)
_LEAST_IN_PLANE = const(3276)  # 0.2: lying on its side, the segment shows gravity no angle


class Tilt:
    def __init__(self, along: "Sequence[float]", front: "Sequence[float]") -> None:
        """`along` points down the segment, away from the hip; `front` out of its front."""
        hinge = _unit(_cross(front, along))
        along = _unit(along)
        self._along_and_front = _q14(along + _cross(along, hinge))
        self._hinge = _q14(hinge)

    def angle_cdeg(self, quaternion: "Sequence[int]") -> int:
        """Take w, x, y, z in Q14. Halving them keeps even corrupt products within 31 bits."""
        w, x = quaternion[0] >> 1, quaternion[1] >> 1
        y, z = quaternion[2] >> 1, quaternion[3] >> 1
        upright = (w * w + z * z) >> 12
        inverted = (x * x + y * y) >> 12
        if not _LEAST_SQUARED_NORM < upright + inverted < _MOST_SQUARED_NORM:
            return NOT_A_ROTATION if w or x or y or z else ALL_ZEROS
        up_x = (x * z - w * y) >> 11
        up_y = (y * z + w * x) >> 11
        up_z = upright - inverted
        along_x, along_y, along_z, front_x, front_y, front_z = self._along_and_front
        along = (up_x * along_x + up_y * along_y + up_z * along_z) >> 14
        front = (up_x * front_x + up_y * front_y + up_z * front_z) >> 14
        if (
            -_LEAST_IN_PLANE < front < _LEAST_IN_PLANE
            and -_LEAST_IN_PLANE < along < _LEAST_IN_PLANE
        ):
            return NOT_A_ROTATION
        return atan2_cdeg(-along, front)

    def rate_dps(self, gyroscope: "Sequence[int]") -> int:
        """Return how fast the angle grows. Take x, y, z in sixteenths of a degree a second."""
        x, y, z = gyroscope[0] >> 2, gyroscope[1] >> 2, gyroscope[2] >> 2
        hinge_x, hinge_y, hinge_z = self._hinge
        return (x * hinge_x + y * hinge_y + z * hinge_z) >> 16


def _cross(a: "Sequence[float]", b: "Sequence[float]") -> "list[float]":
    return [a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)]


def _unit(vector: "Sequence[float]") -> "list[float]":
    length = sum(part * part for part in vector) ** 0.5
    return [part / length for part in vector]


def _q14(vector: "Sequence[float]") -> "list[int]":
    return [round(ONE * part) for part in vector]
