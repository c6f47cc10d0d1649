"""What each fault must lead to, and how soon. docs/safety.md has the same bounds in words."""

from __future__ import annotations

import hashlib
import math
from functools import partial
from typing import TYPE_CHECKING

from campaign.case import (
    CYCLING,
    EMG,
    FROZEN,
    WITH_SENSOR,
    Case,
    unseen,
)
from campaign.modes import MODES
from stimboard.link.storage import CHECKED_FILE
from stimcore.devices import MODELS
from stimloop.bench.faults.board import FLAT_UV, SAG_S
from stimloop.modes.faults import FAULTS

if TYPE_CHECKING:
    from campaign.trial import Trial

SIGNAL_HAZARD = 13
SIGNAL_S = 0.2  # from a fault to the buzzer, for someone who is walking


def one_period_s(trial: Trial) -> float:
    """A command that has been sent cannot be called back, and a RehaStim2 may take longer."""
    stimulator, channels = trial.profile["stimulator"], len(trial.profile["channel"])
    under_way_s = 0.001 + MODELS[stimulator["model"]].most_latency_us / 1e6
    return float(max(1 / stimulator["frequency_hz"], under_way_s + 0.0015 * (channels - 1)))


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


_LOST = ("sensor_lost",)
_SILENT = ("stimulator_silent",)
_sensor = partial(Case, modes=WITH_SENSOR, changes={"dropfoot": {"trigger": "sensor"}})
_refusal = partial(Case, bound_s=one_period_s, watch_s=5, at_onset=_try_to_start, weight=0.5)
_harmless = partial(Case, from_boot=True, ridden_out=True, watch_s=1.5)
_adjusted = partial(Case, modes=CYCLING, from_boot=True, warm_s=(4, 9), watch_s=2)
_unchecked = partial(_refusal, answers=("not_checked",), at_onset=_restart_unchecked, weight=0.3)

CASES = [
    _sensor("imu-frozen", 0.25, FROZEN, signalled=True, as_second_s=0),
    _sensor("imu-reset", 0.25, FROZEN, signalled=True, as_second_s=0),
    _sensor("imu-spike", ridden_out=True, like_twin_s=0.12, watch_s=1.5, as_second_s=0.02),
    _sensor("imu-garbled", 0.2, ("sensor_jump",), 1.0),  # some readings are still rotations
    Case("imu-jump", 0.2, ("sensor_jump",), 0.2, CYCLING),
    Case("imu-shrunk", 0.2, ("sensor_jump",), 0.2, CYCLING, weight=0.5),
    _sensor("imu-nack", ridden_out=True, like_twin_s=0.12, watch_s=1.5, as_second_s=0.02),
    _sensor("imu-lost", 0.1, _LOST, 0.5, watch_s=0.5, signalled=True, as_second_s=0),
    _sensor("i2c-stuck", 0.1, _LOST, 0.5, watch_s=0.5, signalled=True, as_second_s=0),
    _unchecked("unchecked-legs", injects="legs-swapped", modes=CYCLING),
    _unchecked("unchecked-mounting", injects="imu-upside-down", modes=CYCLING),
    unseen("legs-swapped", modes=CYCLING),
    unseen("imu-upside-down", modes=CYCLING),
    _unchecked("unchecked-leads", injects="leads-swapped"),
    unseen("leads-swapped"),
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
        modes=CYCLING + EMG,  # a walker first finishes the stride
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
        modes=CYCLING + EMG,
        restarts=False,
        weight=0.15,
        hazard=33,
    ),
    _adjusted("target-raised", changes={"cycling": {"target_rpm": 35, "warm_up_s": 0}}),
    _adjusted("balance-swung"),
    *(case for mode in MODES.values() for case in mode.CASES),
]

BY_NAME = {case.name: case for case in CASES}
