"""Bring your own body: legs on a flywheel, driven by the charge that their quadriceps get.

    python own_body.py PROFILE.toml OUT

The command line takes the same class: stimloop sim PROFILE.toml --body own_body.py:Flywheel ...
"""

import math
import sys
from collections.abc import Sequence

import stimloop

LEG_OFFSETS = {"left": 0.0, "right": math.pi}


class Flywheel:
    rate_hz = 200

    def __init__(self) -> None:
        self.crank_rad = 0.0  # 0 with the left thigh at peak extension
        self.speed_rad_s = 0.0

    def advance(self, time_s: float, pulses: Sequence[stimloop.Pulse]) -> dict[str, float]:
        for pulse in pulses:
            side = pulse.muscle.rpartition("_")[2]
            leverage = -math.sin(self.crank_rad + LEG_OFFSETS[side])  # positive while extending
            self.speed_rad_s += 4e-6 * pulse.current_ma * pulse.width_us * leverage
        self.speed_rad_s *= 1 - 0.3 / self.rate_hz  # the load
        if time_s < 10:
            self.speed_rad_s = 4.0  # someone turns the pedals at first
        self.crank_rad += self.speed_rad_s / self.rate_hz
        return {
            "cadence_rpm": self.speed_rad_s * 30 / math.pi,
            **{
                f"thigh_{side}_deg": -30 + 20 * math.cos(self.crank_rad + offset)
                for side, offset in LEG_OFFSETS.items()
            },
        }


if __name__ == "__main__":
    profile, out = sys.argv[1:]
    summary = stimloop.simulate(profile, out, body=Flywheel(), seconds=30)
    cadence_rpm = stimloop.read_recording(f"{out}/body.csv").signals["cadence_rpm"]
    print(f"{summary['pulses']} pulses kept it turning at {cadence_rpm[-1]:.0f} rpm")
