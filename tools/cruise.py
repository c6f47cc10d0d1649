"""Cadence control on riders of many kinds: the table in docs/cycling.md.

Each rider goes five minutes, with fatigue and a hill, on the cycling-cruise starter at full
intensity. Its charge on the flat is compared with that of plain windows, from peak flexion to peak
extension with no lead.
"""

import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

from stimloop import Body, Pulse, load_profile, starters
from stimloop.modes.cycling.ride import turns_of
from stimloop.modes.cycling.rider import Rider
from stimloop.modes.scenario import Scenario

SECONDS = 300
FLAT_S = 100  # the hill comes later


@dataclass
class Rotor:
    """A rider that shares nothing with the built-in one.

    Its thighs follow cosines, its force is linear in current, its assistant holds the crank to a
    fixed speed, and its hill is a step.
    """

    inertia_kg_m2: float
    delay_s: float = 0.14
    threshold_ma: float = 25
    right_share: float = 1.0
    assist_rpm: float = 40
    hill_nm: float = 0.8
    early_rad: float = 0.6  # how far the push comes before the thigh's own extension
    rate_hz: int = 200

    def __post_init__(self) -> None:
        self._crank_rad = self._speed_rad_s = 0.0
        self._coming: deque[Pulse] = deque()
        self._drive = [(0.0, 0.0), (0.0, 0.0)]  # for each leg, how hard and until when
        self._force = [0.0, 0.0]

    def advance(self, time_s: float, pulses: Sequence[Pulse]) -> Mapping[str, float]:
        self._coming.extend(pulses)
        while self._coming and self._coming[0].time_s + self.delay_s - 0.07 <= time_s:
            pulse = self._coming.popleft()
            drive = max(pulse.current_ma - self.threshold_ma, 0) / 100
            self._drive[pulse.muscle.endswith("right")] = (drive, time_s + 0.04)
        torque_nm = 0.0
        for leg, share in enumerate((1, self.right_share)):
            drive, until_s = self._drive[leg]
            self._force[leg] += (
                (drive * (time_s < until_s) - self._force[leg]) / self.rate_hz / 0.05
            )
            torque_nm -= (
                36 * share * self._force[leg] * math.sin(self._angle_rad(leg) + self.early_rad)
            )
        torque_nm *= 1 - time_s / 1000
        torque_nm -= 1.5 + 0.3 * self._speed_rad_s + self.hill_nm * (120 < time_s < 180)
        speed_rad_s = max(self._speed_rad_s + torque_nm / self.inertia_kg_m2 / self.rate_hz, 0)
        self._speed_rad_s = self.assist_rpm * math.tau / 60 if time_s < 8 else speed_rad_s
        self._crank_rad += self._speed_rad_s / self.rate_hz
        left, right = (20 * math.cos(self._angle_rad(leg)) - 30 for leg in (0, 1))
        return {"thigh_left_deg": left, "thigh_right_deg": right}

    def _angle_rad(self, leg: int) -> float:
        return self._crank_rad + math.pi * leg


RIDERS: dict[str, Callable[[], Body]] = {
    "built-in, 3 kg m²": Rider,
    "1 kg m², 100 ms": partial(Rider, flywheel_kg_m2=1, delay_ms=100),
    "1 kg m², 200 ms, left leg at 60 %": partial(
        Rider, flywheel_kg_m2=1, delay_ms=200, left_strength=0.6
    ),
    "100 ms, half as strong again": partial(Rider, delay_ms=100, strength=1.5),
    "8 kg m², twice the hill": partial(Rider, flywheel_kg_m2=8, hill_nm=2),
    "1.55 m, 50 kg, threshold 40 mA": partial(
        Rider, height_m=1.55, mass_kg=50, crank_m=0.15, threshold_ma=40
    ),
    "1.95 m, 95 kg, twice as strong": partial(Rider, height_m=1.95, mass_kg=95, strength=2),
    "rotor, 1 kg m²": partial(Rotor, 1),
    "rotor, 3 kg m², right leg at 50 %": partial(Rotor, 3, right_share=0.5, assist_rpm=52),
    "rotor, 3 kg m², pushing 14° later": partial(Rotor, 3, early_rad=0.35),
    "rotor, 8 kg m², 200 ms": partial(Rotor, 8, delay_s=0.2, threshold_ma=15, hill_nm=2),
}


def ride(name: str, *, plain: bool) -> tuple[float, int, float]:
    """Return the cadence error, the stops after the first, and the charge per turn on the flat."""
    profile = load_profile(starters.path_of("cycling-cruise"))
    if plain:
        profile["cycling"]["muscle_delay_ms"] = 0
        for channel in profile["channel"]:
            channel.update(on_percent=50, off_percent=100)
    seconds = FLAT_S if plain else SECONDS
    run = Scenario(profile, RIDERS[name](), seconds, intensity_percent=100).run()
    turns = turns_of(run)
    flat = turns.working & (turns.end_s < FLAT_S)
    charge_mc = float(turns.charge_mc[flat].mean()) if flat.any() else math.nan
    return turns.error_rpm or math.inf, len(run.stops) - 1, charge_mc


def main() -> None:
    print(f"{'Rider':36}{'RMS rpm':>8}{'Stops':>6}{'mC/turn':>9}  Share of the plain windows'")
    with ProcessPoolExecutor() as pool:
        led, plain = (pool.map(partial(ride, plain=each), RIDERS) for each in (False, True))
        for name, (error_rpm, stops, charge_mc), other in zip(RIDERS, led, plain, strict=True):
            share = "they cannot keep it going" if other[1] else f"{charge_mc / other[2]:.0%}"
            print(f"{name:36}{error_rpm:8.2f}{stops:6}{charge_mc:9.2f}  {share}", flush=True)


if __name__ == "__main__":
    main()
