"""Cue the person whose muscle is sensed: to calibrate its input, and through the study's trial."""

import json
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from stimcore.engine import TICK_MS
from stimcore.wire import link as wire
from stimloop.device.device import Device
from stimloop.device.guided.guide import GIVE_UP, READY, CheckFailedError, Guide, Step
from stimloop.device.transport import RefusedError
from stimloop.model.calibration import Calibration
from stimloop.modes.emg import crossings
from stimloop.modes.emg.calibration import changes_for, describe
from stimloop.modes.emg.crossings import Counts, Setting

RELAX, CONTRACT, MOVE = "Relax", "Contract", "Move: lift, hold and lower"
SETTLE_S, REST_S, LONG_REST_S, EFFORT_S = 1.0, 2.0, 8.0, 3.0

# The study's trial.
SETS, REPETITIONS = 3, 10
MOVE_S, BETWEEN_REPETITIONS_S, BETWEEN_SETS_S = 4.0, 10.0, 300.0


class LiveProbe:
    """A crossings.Probe that sets the board's front end and counts what the person then does."""

    def __init__(self, device: Device, guide: Guide, position: int) -> None:
        self._device = device
        self._guide = guide
        self._position = position

    def at_rest(self, setting: Setting) -> Counts:
        return self._rest(setting, REST_S)

    def in_long_rest(self, setting: Setting) -> Counts:
        return self._rest(setting, LONG_REST_S)

    def in_effort(self, setting: Setting, repetitions: int) -> Sequence[Counts]:
        self._tune(setting)
        efforts = []
        for _ in range(repetitions):
            efforts.append(self._counts(CONTRACT, EFFORT_S))
            self._counts(RELAX, REST_S)
        return efforts

    def _rest(self, setting: Setting, seconds: float) -> Counts:
        self._tune(setting)
        return self._counts(RELAX, SETTLE_S + seconds)[round(1000 * SETTLE_S / TICK_MS) :]

    def _tune(self, setting: Setting) -> None:
        self._device.connection.ask(wire.TUNE, self._position, 0, json.dumps(setting).encode())

    def _counts(self, cue: str, seconds: float) -> Counts:
        self._guide.cue(cue, seconds)
        readings = [each.reading for each in self._device.watch(seconds, interval_ms=TICK_MS)]
        counts = np.array([reading.values[self._position] for reading in readings[1:]])
        # A reading holds one tick's count. A longer gap than this could hide a lost one.
        ticks_ms = np.diff([reading.time_ms for reading in readings])
        known = ticks_ms < 2 * TICK_MS - 1
        if ticks_ms[known].sum() < 0.8 * 1000 * seconds:
            raise CheckFailedError("The link loses too many readings. Come nearer, or use USB.")
        return _on_even_ticks(counts[known], ticks_ms[known])


def _on_even_ticks(counts: Counts, ticks_ms: Counts) -> Counts:
    """A slow board's ticks are longer than the 10 ms that calibration counts in."""
    ends_ms = np.cumsum(ticks_ms)
    return np.bincount((ends_ms - 1).clip(0) // TICK_MS, weights=counts).astype(int)


def sensing_steps(profile: dict[str, Any], checks_only: bool) -> list[Step]:
    return [] if checks_only else [calibrate_emg]


def calibrate_emg(device: Device, guide: Guide) -> Calibration:
    found, settings = Calibration({}, []), device.profile["emg"]
    results: dict[str, crossings.Result] = {}
    for position, channel in enumerate(device.profile["channel"]):
        source = channel["source"]
        if source not in results:
            question = (
                f"EMG of {source}: follow the cues for about a minute."
                " Contract as strongly as you will in use, and relax fully."
            )
            if guide.ask(question, [READY, GIVE_UP]) != READY:
                raise CheckFailedError("The calibration was given up.")
            probe = LiveProbe(device, guide, position)
            try:
                result = crossings.calibrate(probe, settings["detector"], settings["comparators"])
            except crossings.PoorSignalError as error:
                raise CheckFailedError(f"EMG of {source}: {error}") from error
            results[source] = result
        found.changes |= changes_for(device.profile, position, results[source])
        found.findings += describe(channel, results[source])
    device.set_interval()
    return found


def run_trial(
    device: Device,
    guide: Guide,
    log: str | os.PathLike[str],
    intensity_percent: int,
    *,
    sets: int = SETS,
    repetitions: int = REPETITIONS,
    between_sets_s: float = BETWEEN_SETS_S,
) -> None:
    """Cue each repetition under supervision, and mark it in the log as 100 × set + repetition.

    The board is disarmed between sets. The log is saved however the trial ends.
    """
    if device.profile["mode"] != "emg":
        raise RefusedError(f"The trial is for EMG control, not {device.profile['mode']}.")
    device.save_log(log)  # so that a bad name is found now
    try:
        for number in range(1, sets + 1):
            if guide.ask(f"Set {number} of {sets} comes next.", [READY, GIVE_UP]) != READY:
                return
            _run_set(device, guide, number, repetitions, intensity_percent)
            if number < sets:
                guide.cue("Rest", between_sets_s)
                for _ in device.watch(between_sets_s):
                    pass
    finally:
        if device.connection.is_alive():
            device.stop()
            device.save_log(log)


def _run_set(device: Device, guide: Guide, number: int, repetitions: int, percent: int) -> None:
    def cue(text: str, seconds: float) -> None:
        guide.cue(text, seconds)
        for status in device.watch(seconds):
            device.heartbeat()
            if not status.armed:
                raise RefusedError(f"The trial was cut short. {status.message or 'Stopped.'}")

    device.set_intensity(percent)
    device.start(supervised=True)
    cue(RELAX, REST_S)
    for repetition in range(1, repetitions + 1):
        device.mark(100 * number + repetition)
        cue(f"{MOVE} ({repetition} of {repetitions})", MOVE_S)
        cue(RELAX, BETWEEN_REPETITIONS_S)
    device.stop()
