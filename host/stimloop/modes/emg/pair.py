"""A therapist who repeats one movement, and a relaxed patient whose joint stimulation moves."""

import math
import random
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from stimloop.bench.bodies.muscle import CHRONAXIE_US, REFERENCE_WIDTH_US, Muscle
from stimloop.model.body import Pulse
from stimloop.model.movements import movement_of
from stimloop.modes.emg.inputs import artefact, echoes

FIRST_REST_S = 3.0
RISE_S, HOLD_S, FALL_S = (0.7, 1.2), (0.8, 1.5), (0.7, 1.2)
EFFORT = (0.8, 1.0)

# These calibrate like the median of 29 recordings of real knee and elbow muscles.
REST_NOISE_MV = 0.003
STRONGEST_MV = 0.07  # rms
EMG_BAND_HZ = (20, 70)
VOLUNTARY_LAG_S = 0.08  # from EMG to force

# The profile's currents are taken to be calibrated, imperfectly: min_ma falls short of a twitch,
# and max_ma moves the joint through its range without recruiting the whole muscle.
THRESHOLD_SHARE, SATURATION_SHARE = 0.1, 1.25
STIMULATED_DELAY_MS = 100


class Limb(NamedTuple):
    range_deg: float
    natural_hz: float


LIMBS = {
    "EF": Limb(100, 1.2),
    "WE": Limb(60, 2.5),
    "WF": Limb(60, 2.5),
    "KE": Limb(70, 1.0),
    "AE": Limb(30, 2.0),
    "AF": Limb(35, 2.0),
}


class Joint:
    """A damped limb that a steady force of 1 holds at the end of its usual range."""

    DAMPING = 0.8
    END_STOP = 1.15

    def __init__(self, limb: Limb) -> None:
        self._limb = limb
        self._position = self._speed = 0.0

    def advance(self, force: float, step_s: float) -> float:
        omega = 2 * math.pi * self._limb.natural_hz
        pull = omega * (force - self._position) - 2 * self.DAMPING * self._speed
        self._speed += omega * pull * step_s
        self._position += self._speed * step_s
        if self._position > self.END_STOP:
            self._position, self._speed = self.END_STOP, 0.0
        return self._limb.range_deg * self._position


class Effort:
    """Lift, hold, lower and rest, a little differently each time."""

    def __init__(self, rng: random.Random, rest_s: float) -> None:
        self._rng = rng
        self._rest_s = rest_s
        self._plan(FIRST_REST_S)

    def at(self, time_s: float) -> float:
        if time_s > self._end_s:
            self._plan(self._end_s + self._rest_s)
        share = min((time_s - self._start_s) / self._rise_s, (self._end_s - time_s) / self._fall_s)
        share = min(max(share, 0.0), 1.0)
        return self._strength * share * share * (3 - 2 * share)

    def _plan(self, start_s: float) -> None:
        uniform = self._rng.uniform
        self._start_s: float = start_s
        self._rise_s: float = uniform(*RISE_S)
        self._fall_s: float = uniform(*FALL_S)
        self._end_s: float = start_s + self._rise_s + uniform(*HOLD_S) + self._fall_s
        self._strength: float = uniform(*EFFORT)


class SurfaceEmg:
    """Band-limited noise whose amplitude follows the effort, over the amplifier's own noise."""

    def __init__(self, rng: random.Random, rate_hz: int) -> None:
        self._gauss = rng.gauss
        self._slow_decay, self._fast_decay = (
            math.exp(-2 * math.pi * corner_hz / rate_hz) for corner_hz in EMG_BAND_HZ
        )
        self._once = self._twice = self._drift = 0.0
        energy = sum(self._shape(float(index == 0)) ** 2 for index in range(rate_hz))
        self._scale_mv = STRONGEST_MV / math.sqrt(energy)

    def sample_mv(self, effort: float) -> float:
        voluntary = self._shape(self._gauss(0, effort) if effort else 0.0)
        return self._scale_mv * voluntary + self._gauss(0, REST_NOISE_MV)

    def _shape(self, value: float) -> float:
        self._once = value + self._fast_decay * (self._once - value)
        self._twice = self._once + self._fast_decay * (self._twice - self._once)
        self._drift = self._twice + self._slow_decay * (self._drift - self._twice)
        return self._twice - self._drift


class Conduction:
    """What the sensing electrodes get of each pulse: its artefact on one body, and else nothing."""

    def __init__(self, profile: Mapping[str, Any]) -> None:
        self._one_body = profile["emg"]["same_body"]
        self._recent: deque[Pulse] = deque(maxlen=2 * len(profile["channel"]))

    def skin_mv(self, time_s: float, pulses: Sequence[Pulse]) -> float:
        self._recent.extend(pulses)
        return echoes(self._recent, artefact)(time_s) if self._one_body else 0.0


class Pair:
    """All sensed muscles share one effort, and all stimulated muscles pull on one joint.

    The first channel's muscle decides which joint it is.
    """

    rate_hz = 1000

    def __init__(self, profile: Mapping[str, Any], seed: int = 0, rest_s: float = 10.0) -> None:
        channels = profile["channel"]
        limb = LIMBS[movement_of(channels[0]["muscle"]) or "KE"]
        self._effort = Effort(random.Random(f"effort {seed}"), rest_s)
        self._emgs = {
            f"emg_{source}_mv": SurfaceEmg(random.Random(f"{source} {seed}"), self.rate_hz)
            for source in (channel["source"] for channel in channels)
        }
        self._muscles = {channel["number"]: _calibrated_muscle(channel) for channel in channels}
        self._full_force = sum(
            self._muscles[channel["number"]].recruitment(channel["max_ma"], channel["width_us"])
            for channel in channels
        )
        self._conduction = Conduction(profile)
        self._therapist, self._patient = Joint(limb), Joint(limb)
        self._voluntary_force = 0.0
        self._time_s = 0.0

    def advance(self, time_s: float, pulses: Sequence[Pulse]) -> dict[str, float]:
        step_s, self._time_s = time_s - self._time_s, time_s
        for pulse in pulses:
            self._muscles[pulse.channel].stimulate(pulse.time_s, pulse.current_ma, pulse.width_us)
        force = sum(muscle.advance(time_s) for muscle in self._muscles.values())
        effort = self._effort.at(time_s)
        self._voluntary_force += (effort - self._voluntary_force) * step_s / VOLUNTARY_LAG_S
        artefact_mv = self._conduction.skin_mv(time_s, pulses)
        signals = {name: emg.sample_mv(effort) + artefact_mv for name, emg in self._emgs.items()}
        signals["effort_percent"] = 100 * effort
        signals["therapist_deg"] = self._therapist.advance(self._voluntary_force, step_s)
        signals["patient_deg"] = self._patient.advance(force / self._full_force, step_s)
        return signals


def _calibrated_muscle(channel: Mapping[str, Any]) -> Muscle:
    least_ma = min(channel["min_ma"], 0.8 * channel["max_ma"])
    span_ma = channel["max_ma"] - least_ma
    width_gain = (1 + CHRONAXIE_US / REFERENCE_WIDTH_US) / (1 + CHRONAXIE_US / channel["width_us"])
    return Muscle(
        threshold_ma=width_gain * (least_ma + THRESHOLD_SHARE * span_ma),
        saturation_ma=width_gain * (least_ma + SATURATION_SHARE * span_ma),
        delay_ms=STIMULATED_DELAY_MS,
    )
