"""The settings of cycling."""

from stimcore.settings import common
from stimcore.settings.common import SIDES, Direction
from stimcore.settings.fields import Choice, Flag, Number, ProfileError, Whole

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimcore.settings.fields import Field, Place, Profile

TABLE = {
    "estimator": Choice(("tracker", "bsgonio"), default="tracker"),
    "published": Flag(default=False),
    "muscle_delay_ms": Whole(0, 300, "ms", default=0),
}

CHANNEL = {
    "on_percent": Number(0, 100, "%", default=None),
    "off_percent": Number(0, 100, "%", default=None),
    "on_before_flexion_deg": Number(0, 30, "degrees", default=None),
}

BOARD = common.I2C_BUSES

_MOUNTING: "dict[str, Field]" = {"along": Direction("+x"), "front": Direction("+z")}
SENSORS = {
    "thigh_left": common.motion_sensor(0, 0x28, _MOUNTING),
    "thigh_right": common.motion_sensor(0, 0x29, _MOUNTING),
}

LIMITS = {
    "ramp_ma_per_s": Number(1, 50, "mA/s", default=20),
    "max_burst_ms": Whole(200, 4000, "ms", default=2500),
    "min_rest_ms": Whole(100, 2000, "ms", default=120),
    "max_run_min": Whole(1, 600, "minutes", default=90),
}

_NARROWEST_PERCENT = 5
_WIDEST_PERCENT = 75
_MOST_SKEW = 0.2  # the cosine between two directions that should be square


def sensors(profile: "Profile") -> "list[str]":
    """Only the legs with a channel need a sensor."""
    used = [channel["muscle"].rsplit("_", 1)[1] for channel in profile["channel"]]
    return ["thigh_" + side for side in SIDES if side in used]


def inputs(profile: "Profile") -> "list[str]":
    return [name + "_cdeg" for name in sensors(profile)]


def check(profile: "Profile") -> None:
    for index, channel in enumerate(profile["channel"]):
        _check_window(channel, ("channel", index))
    for name in sorted(SENSORS):
        along, front = profile["sensors"][name]["along"], profile["sensors"][name]["front"]
        if abs(sum(a * b for a, b in zip(along, front))) > _MOST_SKEW:
            remedy = "Point along from hip to knee, and front out of the front of the thigh"
            raise ProfileError(("sensors", name, "front"), "not square to along", remedy)


def _check_window(channel: "Profile", place: "Place") -> None:
    on, off = channel["on_percent"], channel["off_percent"]
    remedy = "Give on_percent and off_percent, or on_before_flexion_deg alone"
    if channel["on_before_flexion_deg"] is not None:
        if on is not None or off is not None:
            raise ProfileError(place + ("on_before_flexion_deg",), "two windows are given", remedy)
    elif on is None or off is None:
        key = "on_percent" if on is None else "off_percent"
        raise ProfileError(place + (key,), "missing", remedy)
    elif not _NARROWEST_PERCENT <= (off - on) % 100 <= _WIDEST_PERCENT:
        cause = f"the window runs from {on} to {off} % of a cycle"
        remedy = f"Make it {_NARROWEST_PERCENT} to {_WIDEST_PERCENT} % long"
        raise ProfileError(place + ("off_percent",), cause, remedy)
