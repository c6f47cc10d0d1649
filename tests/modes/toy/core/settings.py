from stimcore.settings.common import Pin
from stimcore.settings.fields import Number, Whole

TABLE = {"share_percent": Whole(1, 100, "percent", default=100)}
CHANNEL = {}
BOARD = {"grip_pin": Pin(25)}
SENSORS = {}
LIMITS = {
    "ramp_ma_per_s": Number(1, 50, "mA/s", default=20),
    "max_burst_ms": Whole(500, 4000, "ms", default=2000),
    "min_rest_ms": Whole(100, 2000, "ms", default=100),
    "max_run_min": Whole(1, 60, "minutes", default=10),
}


def inputs(profile):
    return ["grip_down"]


def sensors(profile):
    return []


def check(profile):
    """No rule spans its keys."""
