"""Check a log by giving its inputs to the engine again."""

import os
from collections.abc import Iterator

import numpy as np

from stimcore import ALGORITHMS, RELEASE
from stimcore.engine import Engine
from stimcore.records import Sample
from stimcore.wire import log as wire
from stimloop.errors import InputError
from stimloop.files.log import Boot, read_log


def verify(path: str | os.PathLike[str]) -> list[str]:
    """Return what is wrong with a log: nothing if it is whole and its inputs give its doses."""
    log = read_log(path)
    flaws = list(log.damage)
    for number, boot in enumerate(log.boots, 1):
        if boot.header.get("algorithms") != ALGORITHMS:
            release = boot.header.get("release")
            cause = f"written by release {release}, whose algorithms differ from those of {RELEASE}"
            raise InputError(path, cause, f"Verify it with stimloop {release}")
        if (step := first_difference(boot)) is not None:
            time_s = boot.time_ms[step] / 1000
            flaws.append(f"boot {number}: at {time_s:.3f} s the inputs give another dose or state")
    if log.boots and log.boots[-1].cut_off and not log.full and not log.damage:
        flaws.append("it is cut off in mid-run")
    return flaws


def samples(boot: Boot) -> Iterator[Sample]:
    """Yield what the engine received at each step, in one reused Sample."""
    health = {record.step: record.fields for record in boot.of_kind(wire.HEALTH)}
    commands = {record.step: record.fields for record in boot.of_kind(wire.COMMAND)}
    sample = Sample(boot.values.shape[1])
    for step, elapsed_ms in enumerate(boot.elapsed_ms.tolist()):
        sample.elapsed_ms = elapsed_ms
        sample.values[:] = boot.values[step].tolist()
        if step in health:
            sample.doubt, sample.fault, sample.culprit = health[step]
        sample.command, sample.target, sample.argument = commands.get(step, (0, 0, 0))
        yield sample


def first_difference(boot: Boot) -> int | None:
    positions = range(len(boot.profile["channel"]))
    logged = np.column_stack(
        [
            *map(boot.current_ua, positions),
            *map(boot.width_us, positions),
            boot.setting(wire.PERIOD),
            boot.setting(wire.STATE),
        ]
    )
    # Where a log is cut, its last step may have lost its outcome.
    whole_steps = len(logged) - boot.cut_off
    engine = Engine(boot.profile)
    for step, sample in zip(range(whole_steps), samples(boot), strict=False):
        dose = engine.step(sample)
        if [*dose.current_ua, *dose.width_us, dose.period_us, engine.state] != logged[
            step
        ].tolist():
            return step
    return None
