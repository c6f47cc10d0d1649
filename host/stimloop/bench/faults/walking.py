"""What a walker may do that leaves a step without its end."""

import math
from collections.abc import Mapping, Sequence

from stimloop.bench.bench import Bench
from stimloop.bench.bodies.walker import ACCELEROMETER, GYROSCOPE, mounting
from stimloop.bench.body import Pulse
from stimloop.bench.faults.catalogue import Need, fault

DROP_FOOT = Need("drop foot", lambda bench: bench.profile["mode"] == "dropfoot")

_HANGING_DEG = -30.0
_SWING_DEG = 25.0
_SWING_HZ = 0.8
_FADE_S = 0.3


class OffTheFloor:
    """Fades a body's foot into one that hangs, or swings from the knee, and never lands."""

    def __init__(self, bench: Bench, centre_deg: float, swing_deg: float) -> None:
        self._body = bench.body
        self.rate_hz = bench.body.rate_hz
        self._start_s = bench.now_s
        worn = bench.profile["sensors"]["foot"]
        self._mounting = mounting(worn["left"], worn["up"])
        self._centre_deg, self._swing_deg = centre_deg, swing_deg

    def advance(self, time_s: float, pulses: Sequence[Pulse]) -> Mapping[str, float]:
        signals = dict(self._body.advance(time_s, pulses))
        turn = 2 * math.pi * _SWING_HZ * (time_s - self._start_s)
        pitch = math.radians(self._centre_deg - self._swing_deg * math.sin(turn))
        rates_dps = self._mounting @ (
            0,
            2 * math.pi * _SWING_HZ * self._swing_deg * math.cos(turn),
            0,
        )
        forces_g = self._mounting @ (math.sin(pitch), 0, math.cos(pitch))
        own = dict(zip(GYROSCOPE + ACCELEROMETER, [*rates_dps, *forces_g], strict=True))
        own |= {"dorsiflexion_deg": math.degrees(pitch), "heel_down": 0, "button_down": 1}
        share = min((time_s - self._start_s) / _FADE_S, 1.0)
        for name in own.keys() & signals.keys():
            signals[name] += share * (own[name] - signals[name])
        return signals


@fault(12, DROP_FOOT)
def foot_hangs(bench: Bench) -> None:
    """A walker's foot stays in the air, toes down."""
    bench.body = OffTheFloor(bench, _HANGING_DEG, 0.0)


@fault(12, DROP_FOOT)
def seated_swing(bench: Bench) -> None:
    """A walker sits and swings the leg."""
    bench.body = OffTheFloor(bench, 0.0, _SWING_DEG)
