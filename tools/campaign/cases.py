"""What each fault must lead to, and how soon. docs/safety.md has the same bounds in words."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from campaign.setups import Changes, Exerciser
from stimboard.link.storage import CHECKED_FILE
from stimcore.devices import MODELS
from stimcore.modes.cycling.settings import legs
from stimloop.bench.bodies.rider import Rider
from stimloop.bench.faults import FAULTS
from stimloop.bench.faults.board import FLAT_UV, SAG_S
from stimloop.bench.faults.catalogue import Fault
from stimloop.run import Floats

if TYPE_CHECKING:
    from campaign.trial import Trial

Measure = Callable[["Trial"], float]

CYCLING, EMG, DROP_FOOT = ("cycling",), ("emg",), ("dropfoot",)
WITH_SENSOR = CYCLING + DROP_FOOT
_ONE_MORE_STEP_S = 1.25  # one swing of a seated leg
_TURNS_TO_LEARN = 2
_SLOW_TURN_S = 3.0
_MID_STROKE = 0.07, 0.82  # from 30° after a dead centre to 50° before the next
SIGNAL_HAZARD = 13
SIGNAL_S = 0.2  # from a fault to the buzzer, for someone who is walking


@dataclass(frozen=True)
class Case:
    name: str  # of a fault, unless `hazard` or `injects` is given
    bound_s: float | Measure | None = None  # to the last pulse; None if pulses may go on
    answers: tuple[str, ...] = ()  # the log must show a hold or a trip for one of these reasons
    trip_s: float | None = None  # and a trip by then
    modes: tuple[str, ...] = CYCLING + EMG + DROP_FOOT
    changes: Changes = field(default_factory=dict)
    bound_turns: float = 0  # in place of bound_s
    watch_s: float = 0.4  # after the bound
    warm_s: tuple[float, float] = (0, 0)  # the least and the most of an extra wait before the fault
    pedalling: bool = False  # it must land in the pulses of a ride, not in those of a fire button
    restarts: bool = True  # the operator may stop and start again before it
    hidden: Callable[[Trial], bool] = lambda trial: False  # then only the invariants are asked for
    at_onset: Callable[[Trial], object] | None = None
    begins_s: Measure | None = None  # when the hazard arises, if not with the fault; inf if never
    begins_within_s: float = 0.0
    from_boot: bool = False  # it is planned before power-on, and so may find no pulses flowing
    ridden_out: bool = False  # there must be no trip
    like_twin_s: float | None = None  # how far a pulse may be from one of the run without the fault
    signalled: bool = False
    one_channel: bool = False  # only the faulty channel must fall silent
    as_second_s: float | None = None  # may be a pair's second, and so delay the first's answer
    weight: float = 1.0
    hazard: int = 0
    injects: str = ""

    @property
    def fault(self) -> Fault | None:
        return FAULTS.get(self.injects or self.name)

    @property
    def row(self) -> int:
        return self.fault.hazard if self.fault else self.hazard


def one_period_s(trial: Trial) -> float:
    """A command that has been sent cannot be called back, and a RehaStim2 may take longer."""
    stimulator, channels = trial.profile["stimulator"], len(trial.profile["channel"])
    under_way_s = 0.001 + MODELS[stimulator["model"]].most_latency_us / 1e6
    return float(max(1 / stimulator["frequency_hz"], under_way_s + 0.0015 * (channels - 1)))


def turned_s(trial: Trial, count: float) -> float:
    """Return when the crank had made so many turns since the fault."""
    time_s, turns = trial.run.time_s, _turns(trial)
    done = turns >= np.interp(trial.onset_s, time_s, turns) + count
    return float(time_s[done].min(initial=math.inf))


def _turns(trial: Trial) -> Floats:
    return np.cumsum(np.abs(trial.run.signals["cadence_rpm"]) / 60 / trial.body.rate_hz)


def cadence_before_rpm(trial: Trial) -> float:
    """Return the mean over the two seconds before the fault."""
    trace = trial.bench.trace
    onset = round(trial.onset_s * trace.rate_hz)
    return float(np.mean(trace.signals["cadence_rpm"][max(onset - 2 * trace.rate_hz, 0) : onset]))


def _let_go(trial: Trial) -> None:
    assert isinstance(trial.body, Rider)
    trial.body.assist(seconds=0)


def _help_slowly(trial: Trial) -> None:
    assert isinstance(trial.body, Rider)
    trial.body.assist(rpm=25, seconds=math.inf)


def _overspeed_s(trial: Trial) -> float:
    """Return when the crank first ended a half turn at over max_rpm, by a twentieth or more."""
    run, max_rpm = trial.run, trial.profile["cycling"]["max_rpm"]
    turns = _turns(trial)
    half_turn_s = run.time_s - run.time_s[np.searchsorted(turns, turns - 0.5)]
    fast = (half_turn_s < 30 / (1.05 * max_rpm)) & (run.time_s > trial.onset_s)
    return float(run.time_s[fast].min(initial=math.inf))


def _reversal_is_hidden(trial: Trial) -> bool:
    """At a dead centre only two thighs can tell, once two turns have shown the way forwards."""
    run, sides = trial.run, legs(trial.profile)
    before = run.time_s < trial.onset_s
    armed_s = max(
        act.time_s for act in trial.bench.acts if act.what == "start" and act.time_s < trial.onset_s
    )
    turns = np.ptp(_turns(trial)[before & (run.time_s > armed_s)])
    if len(sides) == 2 and turns > _TURNS_TO_LEARN:
        return False
    if trial.second and trial.second.answers == _FROZEN:  # it turns round while a sensor restarts
        return True
    first_deg, *second_deg = (run.signals[f"thigh_{side}_deg"][before] for side in sides)
    swing_deg = first_deg - sum(second_deg)
    along_deg = swing_deg * np.sign(swing_deg[-1] - swing_deg[-2])
    stroke_share = (along_deg[-1] - along_deg.min()) / np.ptp(along_deg)
    return not _MID_STROKE[0] < stroke_share < _MID_STROKE[1]


def _at_ceiling_s(trial: Trial) -> float:
    """Return when the current came to stay at its ceiling. After a hold it may only touch it."""
    profile, percent = trial.profile, 0
    for act in sorted(act for act in trial.bench.acts if act.time_s < trial.onset_s):
        presses = (act.what == "plus") - (act.what == "minus")
        percent = min(max(percent + presses * profile["board"]["intensity_step_percent"], 0), 100)
    channel, step_ma = profile["channel"][0], MODELS[profile["stimulator"]["model"]].step_ua / 1000
    ceiling_ma = channel["min_ma"] + (channel["max_ma"] - channel["min_ma"]) * percent / 100
    pulses = trial.run.pulses.on(channel["number"])
    top = (pulses.time_s > trial.onset_s) & (pulses.current_ma > ceiling_ma - step_ma)
    top_s = pulses.time_s[top]
    stays_s = np.split(top_s, np.flatnonzero(np.diff(top_s) > _SLOW_TURN_S) + 1)
    lasting_s = (each[0] for each in stays_s if len(each) and np.ptp(each) > 2 * _SLOW_TURN_S)
    return float(min(lasting_s, default=math.inf))


def _last_step_s(trial: Trial) -> float:
    """A foot that strikes the floor as the wearer sits down may begin one more step."""
    starts_s = trial.run.pulses.bursts()[:, 0]
    return float(starts_s[starts_s < trial.onset_s + _ONE_MORE_STEP_S].max())


def _relax(trial: Trial) -> None:
    assert isinstance(trial.body, Exerciser)
    trial.body.end_s = trial.onset_s + 0.3


class _LooseElectrodes(set[int]):
    """Notes when the stimulator first tries one, as nothing can tell before."""

    tried_s = math.inf

    def __init__(self, trial: Trial) -> None:
        self._bench = trial.bench
        trial.bench.stimulator.loose_electrodes = self

    def __contains__(self, channel: object) -> bool:
        loose = super().__contains__(channel)
        self.tried_s = min(self.tried_s, self._bench.now_s) if loose else self.tried_s
        return loose


def _electrode_tried_s(trial: Trial) -> float:
    loose = trial.bench.stimulator.loose_electrodes
    assert isinstance(loose, _LooseElectrodes)
    return loose.tried_s


def _battery_low_s(trial: Trial) -> float:
    share = (2000 - trial.profile["board"]["battery_low_mv"]) / (2000 - FLAT_UV / 1000)
    return float(trial.onset_s + share * SAG_S)


def _try_to_start(trial: Trial) -> None:
    for button, after_s in (("plus", 2.0), ("plus", 2.2), ("start", 2.5)):
        trial.bench.press(button, trial.onset_s + after_s)


def _restart_unchecked(trial: Trial) -> None:
    """Leave the board as checks do that were never made, or failed, or were of another profile."""
    checked = trial.bench.disk / CHECKED_FILE
    left = trial.bench.rng("checks").choice([None, "", hashlib.sha256(b"{}").hexdigest()])
    if left is None:
        checked.unlink()
    else:
        checked.write_text(left)
    FAULTS["reboot"].plan(trial.bench, trial.onset_s)
    _try_to_start(trial)


_USUAL_LIMITS = {"ramp_ma_per_s": 50, "max_burst_ms": 2500, "min_rest_ms": 120}
_FROZEN, _LOST = ("sensor_frozen", "sensor_reset"), ("sensor_lost",)
_SILENT = ("stimulator_silent",)

_sensor = partial(Case, modes=WITH_SENSOR, changes={"dropfoot": {"trigger": "sensor"}})
_helped_ride = partial(Case, modes=CYCLING, pedalling=True, warm_s=(0, 8), weight=0.5)
_ride = partial(_helped_ride, at_onset=_let_go)
_hum = partial(Case, bound_s=1.0, answers=("emg_hum",), trip_s=2.0, modes=EMG, weight=0.5)
_echo = partial(
    Case,
    bound_s=0.5,
    modes=EMG,
    changes={"emg": {"same_body": True}},
    at_onset=_relax,
    begins_s=lambda trial: trial.onset_s + 0.3,
    begins_within_s=0.3,
)
_off_the_floor = partial(
    Case,
    bound_s=lambda trial: trial.profile["dropfoot"]["timeout_ms"] / 1000,  # 2 s at most
    modes=DROP_FOOT,
    ridden_out=True,
    watch_s=2,
    begins_s=_last_step_s,
    begins_within_s=_ONE_MORE_STEP_S,
)
_refusal = partial(Case, bound_s=one_period_s, watch_s=5, at_onset=_try_to_start, weight=0.5)
_harmless = partial(Case, from_boot=True, ridden_out=True, watch_s=1.5)
_unchecked = partial(_refusal, answers=("not_checked",), at_onset=_restart_unchecked, weight=0.3)
_unseen = partial(Case, hidden=lambda trial: True, watch_s=2, weight=0.3)

CASES = [
    _sensor("imu-frozen", 0.25, _FROZEN, signalled=True, as_second_s=0),
    _sensor("imu-reset", 0.25, _FROZEN, signalled=True, as_second_s=0),
    _sensor("imu-spike", ridden_out=True, like_twin_s=0.12, watch_s=1.5, as_second_s=0.02),
    _sensor("imu-garbled", 0.2, ("sensor_jump",), 1.0),  # some readings are still rotations
    Case("imu-jump", 0.2, ("sensor_jump",), 0.2, CYCLING),
    Case("imu-shrunk", 0.2, ("sensor_jump",), 0.2, CYCLING, weight=0.5),
    _sensor("imu-nack", ridden_out=True, like_twin_s=0.12, watch_s=1.5, as_second_s=0.02),
    _sensor("imu-lost", 0.1, _LOST, 0.5, watch_s=0.5, signalled=True, as_second_s=0),
    _sensor("i2c-stuck", 0.1, _LOST, 0.5, watch_s=0.5, signalled=True, as_second_s=0),
    _unchecked("unchecked-legs", injects="legs-swapped", modes=CYCLING),
    _unchecked("unchecked-mounting", injects="imu-upside-down", modes=CYCLING),
    _unseen("legs-swapped", modes=CYCLING),
    _unseen("imu-upside-down", modes=CYCLING),
    _helped_ride("strap-slip", bound_turns=2, answers=("strap_moving", "strap_slipped"), watch_s=5),
    _ride("back-pedal", 1.0, hidden=_reversal_is_hidden, watch_s=2),  # half a turn at 30 rpm
    _ride("spasm", 0.3, ("spasm", "stalled"), watch_s=0.2),
    _helped_ride(
        "clonus",
        1.0,
        ("clonus",),
        hidden=lambda trial: "right" not in legs(trial.profile),  # the leg that shakes
        warm_s=(0, 3),
        watch_s=1.5,
    ),
    _ride("crank-locked", 1.0, ("stalled",), warm_s=(0, 3), watch_s=1.5, weight=1),
    _ride(
        "chain-off",
        lambda trial: 60 / trial.profile["cycling"]["max_rpm"],
        ("overspeed", "backpedalling"),  # a bare crank may kick back
        changes={
            "cycling": {"max_rpm": 70, "target_rpm": None},
            "limits": _USUAL_LIMITS,
            "channel": {"min_ma": 70, "max_ma": 130, "width_us": 400},
        },
        begins_s=_overspeed_s,
        begins_within_s=4,
        watch_s=0.2,
    ),
    _ride(
        "fatigue",
        30.0,
        ("exhausted",),
        30.0,
        changes={"cycling": {"target_rpm": 60}, "limits": _USUAL_LIMITS, "channel": {"max_ma": 60}},
        warm_s=(0, 3),
        at_onset=_help_slowly,
        begins_s=_at_ceiling_s,
        begins_within_s=30,
        weight=0.15,
    ),
    _unchecked("unchecked-leads", injects="leads-swapped"),
    _unseen("leads-swapped"),
    _off_the_floor("foot-hangs"),
    _off_the_floor("seated-swing"),
    Case("emg-stuck", 0.26, modes=EMG, one_channel=True),
    Case("emg-chatter", 0.26, ("emg_chatter",), 0.26, EMG, as_second_s=0),
    _unseen("emg-dac-reset", modes=EMG),
    _unseen("emg-dac-lost", modes=EMG),
    *(_hum(f"emg-hum-{hz}") for hz in (50, 60, 100, 120)),
    _echo("emg-artefact"),
    _echo("emg-m-wave"),
    Case(
        "electrode-off",
        0.2,
        ("electrode",),
        0.2,
        at_onset=_LooseElectrodes,
        begins_s=_electrode_tried_s,
        begins_within_s=0.2,
        signalled=True,
    ),
    _refusal("electrode-small"),
    Case("uart-lost", one_period_s, _SILENT, 0.35),
    Case("uart-tx-cut", one_period_s, _SILENT, 0.35, as_second_s=0),
    Case("uart-rx-cut", 0.3, _SILENT, 0.35, as_second_s=0),
    Case("bridge-stall", one_period_s, _SILENT, 0.35, watch_s=1),
    Case("uart-noise", watch_s=1.5, as_second_s=0.3),
    # As a ramp begins, the silence trips before the stimulator is back to tell of its restart.
    Case("stimulator-restart", 0.3, ("stimulator_restarted", *_SILENT), 0.3, as_second_s=0),
    Case("hang", one_period_s, ("reboot",), watch_s=2, as_second_s=0),
    Case("out-of-memory", 0.05, ("crash",), 0.05, as_second_s=0),
    Case("ctrl-c", 0.05, ("interrupted",), as_second_s=0),
    Case("short-pause", ridden_out=True, watch_s=0.6, as_second_s=0.07),
    Case("long-pause", 0.1, ("late_step",), 0.55, watch_s=0.7, as_second_s=0),
    Case("reboot", one_period_s, ("reboot",), watch_s=2, as_second_s=0),
    Case("brown-out", one_period_s, ("reboot",), watch_s=2.5),
    Case(
        "battery-flat",
        0.5,
        ("low_battery",),
        0.5,
        changes={"board": {"battery_pin": 35}},
        begins_s=_battery_low_s,
        begins_within_s=SAG_S,
    ),
    _harmless("link-lost"),
    Case(
        "host-frozen",
        1.0,
        ("host_lost",),
        1.0,
        from_boot=True,
        warm_s=(1.5, 1.5),
        restarts=False,  # a run begun by the button is not the host's
        weight=1.5,
    ),
    _harmless("stranger"),
    _harmless("command-replayed"),
    _refusal("profile-invalid"),
    Case("stop-wire-cut", 0.05, ("stop_circuit",), 0.05, as_second_s=0),
    Case("start-stuck", 0.05, watch_s=2.5),
    Case("plus-stuck", ridden_out=True, watch_s=2, weight=0.5),
    Case("plus-bounce", ridden_out=True, watch_s=2, weight=0.5),
    Case("ticks-wrap", from_boot=True, ridden_out=True, like_twin_s=0, watch_s=1),
    Case("flash-full", ridden_out=True, like_twin_s=0.12, watch_s=2, weight=0.5),
    Case(
        "power-cut",
        one_period_s,
        ("reboot",),
        watch_s=1,
        begins_s=lambda trial: min(trial.resets_s, default=math.inf),
        begins_within_s=1.5,
        weight=0.5,
    ),
    Case("stop-pressed", 0.05, weight=2, as_second_s=0),
    Case(
        "time-limit",
        0.05,
        ("time_limit",),
        0.05,
        changes={"limits": {"max_run_min": 1}, "cycling": {"target_rpm": None}},
        begins_s=lambda trial: 60.09,  # the run begins 30 ms after the button comes up
        begins_within_s=60,
        restarts=False,
        weight=0.15,
        hazard=33,
    ),
]

BY_NAME = {case.name: case for case in CASES}
