"""A board's log as a recording: what each step sensed, and the dose that it decided."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from stimcore.wire import log as wire
from stimloop.errors import InputError
from stimloop.files.log import Boot, Integers, read_log
from stimloop.files.table import Column, Table, Values
from stimloop.run import run_from_log


def read(path: Path) -> list[Table]:
    log = read_log(path)
    if not any(len(boot.time_ms) for boot in log.boots):
        cause = log.damage[0] if log.damage else "the board was never started"
        raise InputError(path, f"it holds no run: {cause}", "Choose another log")
    run = run_from_log(log, "")
    columns = [Column("time_s", run.time_s.round(3))]
    doubtful = np.concatenate([boot.setting(wire.HEALTH) != 0 for boot in run.log.boots])
    for name, values in run.signals.items():
        # While a motion sensor is in doubt, the engine is given its last good value again.
        stale = doubtful & name.endswith(("_deg", "_dps", "_g"))
        columns.append(Column(name, np.where(stale, np.nan, values)))
    for parts in zip(*map(_decisions, run.log.boots), strict=True):
        columns.append(Column(parts[0][0], np.concatenate([values for _, values in parts])))
    notes = [f"the log is incomplete: {flaw}" for flaw in log.damage]
    if log.full:
        notes.append("the flash filled up, so the end of the run is not logged")
    if len(run.log.boots) < sum(bool(len(boot.time_ms)) for boot in log.boots):
        notes.append("runs with another profile than the last were left out")
    return [Table(columns, notes=notes, profile=run.profile)]


def _decisions(boot: Boot) -> Iterator[tuple[str, Values | Integers]]:
    channels = boot.profile["channel"]
    muscles = [channel["muscle"] for channel in channels]
    for position, (channel, muscle) in enumerate(zip(channels, muscles, strict=True)):
        name = muscle if muscles.count(muscle) == 1 else f"{muscle}_{channel['number']}"
        yield f"{name}_ma", boot.current_ua(position) / 1000
        yield f"{name}_width_us", boot.width_us(position)
    yield "period_us", boot.setting(wire.PERIOD)
    yield "intensity_percent", boot.setting(wire.STATE, 3)
    yield "state", boot.setting(wire.STATE)
