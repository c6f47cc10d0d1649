"""Seeded runs on an extreme profile, in which body, sensors, clock and host go to extremes too."""

import math
import random
import struct

from budget.host import Host
from campaign.case import Profile
from endurance import profiles
from endurance.body import Wild
from stimcore import records
from stimloop.bench.bench import Bench
from stimloop.bench.bno055 import ACCELERATION, GYROSCOPE, QUATERNION, Bno055
from stimloop.bench.fakes import _calls as calls
from stimloop.modes.rig import rig_for
from stimloop.modes.scenario import Scenario

_WORDS = (-32768, -32767, -16384, -1, 0, 1, 16384, 32767)
_BELIEVED = {GYROSCOPE: 22_400, ACCELERATION: 4200}  # the most that drop foot takes for true
_ARGUMENTS = (-(2**28) + 1, -51, -50, 0, 50, 2000, 2001, 7500, 9000, 11_000, 10**8 - 1, 2**28 - 1)
_STALLS_MS = ((0,), (0,), (0,), (0, 0, 0, 20), (78,), (0, 78), (900,))
_MOVING_S = 15  # before and after a rest
_DAWDLE_US = 80_000  # for a step that is only just in time


def turmoil(variant: str, seed: int, seconds: float) -> tuple[Scenario, Bench]:
    """Calm spells come in between, so that pulses flow when the next extreme begins."""
    rng = random.Random(f"{variant} {seed}")
    profile = profiles.extreme(variant, rng)
    body = Wild(rig_for(profile).signals(profile), rng)
    scenario, bench = _set_up(profile, body, seconds, seed)
    _Turmoil(bench, body, rng)
    return scenario, bench


def long_rest(variant: str, minutes: int) -> tuple[Scenario, Bench]:
    """Move, lie still while armed, and move again until the time limit. Long steps save time."""
    profile = profiles.ordinary(variant)
    profile["limits"]["max_run_min"] = minutes
    rate_hz = 200 if profile["mode"] == "emg" else 50  # the least that each rig can do with
    body = Wild(rig_for(profile).signals(profile), random.Random(0), rate_hz)
    scenario, bench = _set_up(profile, body, 60 * minutes + 1, 0)
    moves_again_s = 60 * minutes - _MOVING_S

    def dawdle(*_: object) -> None:
        if _MOVING_S + 3 < bench.now_s < moves_again_s - 1:
            bench.timeline.spend(_DAWDLE_US)

    # Between steps, since the driver falls silent after one that stalls half-way.
    bench.board.tap(calls.SLEEP, dawdle)
    bench.at(_MOVING_S, body.rest)
    bench.at(moves_again_s, body.calm_down)
    return scenario, bench


def _set_up(profile: Profile, body: Wild, seconds: float, seed: int) -> tuple[Scenario, Bench]:
    scenario = Scenario(profile, body, seconds, intensity_percent=100, seed=seed, lock_heap=True)
    bench = scenario.set_up()
    bench.act("fault")
    body.wire_up(bench)
    return scenario, bench


class _Turmoil:
    def __init__(self, bench: Bench, body: Wild, rng: random.Random) -> None:
        self._bench, self._body, self._rng = bench, body, rng
        self._cables = [_Cable(sensor, rng) for sensor in bench.sensors.values()]
        self._host = Host(bench, rng.choice((23, 247)))
        self._host.attend(rng.choice((10, 200)))
        bench.at(0, self._calm_down)
        bench.at(1, self._stall)

    def _calm_down(self) -> None:
        self._body.calm_down()
        self._stalls_ms: tuple[int, ...] = (0,)
        for cable in self._cables:
            cable.bad = False
        self._bench.at(self._bench.now_s + self._rng.uniform(4, 10), self._go_wild)

    def _go_wild(self) -> None:
        rng = self._rng
        self._body.go_wild()
        for cable in self._cables:
            cable.bad = rng.random() < 0.15
        self._stalls_ms = rng.choice(_STALLS_MS)
        if rng.random() < 0.5:
            self._host.request(records.ADJUST, rng.choice((0, 1, 8, 9)), rng.choice(_ARGUMENTS))
        then = rng.choice((self._go_wild, self._calm_down))
        self._bench.at(self._bench.now_s + rng.uniform(1, 6), then)

    def _stall(self) -> None:
        stall_us = 1000 * self._rng.choice(self._stalls_ms)
        self._bench.board.stall(stall_us)
        self._bench.timeline.after(stall_us + 30_000, self._stall)


class _Cable:
    """While it is `bad`, a sensor's outputs are at full scale, or just within what is believed."""

    def __init__(self, sensor: Bno055, rng: random.Random) -> None:
        self.bad = False
        self._read, self._rng = sensor.read, rng
        sensor.read = self.read  # type: ignore[method-assign]

    def read(self, register: int, count: int, time_us: int) -> bytes:
        data, rng = self._read(register, count, time_us), self._rng
        if not self.bad or register not in (ACCELERATION, GYROSCOPE, QUATERNION):
            return data
        if rng.random() < 0.1:
            words = [rng.choice(_WORDS) for _ in range(count // 2)]
        elif register == QUATERNION:
            parts = [rng.gauss(0, 1) for _ in "wxyz"]
            words = [round(16384 * part / math.hypot(*parts)) for part in parts]
        else:
            words = [rng.choice((-1, 1)) * _BELIEVED[register] for _ in "xyz"]
        return struct.pack(f"<{len(words)}h", *words)
