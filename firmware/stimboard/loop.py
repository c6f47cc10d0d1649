"""The 100 Hz loop: sense, step, deliver; then log in the time left.

There is one thread and no timer, so nothing can keep the watchdog or the stimulator alive once
steps stop completing.
"""

import json

import stimcore
from stimboard import senses
from stimboard.drivers import stimulators
from stimboard.drivers.buttons import Buttons
from stimboard.drivers.indicator import Indicator
from stimboard.drivers.recorder import Recorder
from stimboard.drivers.stimulators.paced import FRESH_US
from stimcore import reasons, records
from stimcore.engine import TICK_MS, Engine
from stimcore.profile import inputs, sensors, validate
from stimcore.wire import log

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Protocol, TypeAlias

    from stimboard.drivers.stimulators.paced import Paced
    from stimboard.ports import Port
    from stimboard.senses import Senses
    from stimcore.settings.fields import Profile

    class Controls(Protocol):
        def read(self, sample: records.Sample) -> None: ...

    MakeSenses: TypeAlias = Callable[[Port, Profile, Paced], Senses]
    MakeControls: TypeAlias = Callable[[Port, Profile, Engine], Controls]

PROFILE_FILE = "profile.json"
TICK_US = 1000 * TICK_MS
WATCHDOG_MS = 1000


def run(
    port: "Port", make_senses: "MakeSenses" = senses.create, make_controls: "MakeControls" = Buttons
) -> None:
    """Boot disarmed, and leave the stimulator stopped on every way out.

    A computer that runs this loop may bring its own senses and controls.
    """
    stored = port.read_file(PROFILE_FILE)
    if stored is None:
        raise OSError("this board has no " + PROFILE_FILE)
    profile = validate(json.loads(stored))
    stimulator = stimulators.create(port, profile)
    stimulator.stop()  # the last boot may have ended mid-burst
    loop = Loop(port, profile, stimulator, make_senses, make_controls)
    reason = reasons.NONE
    try:
        loop.forever()
    except Exception:
        reason = reasons.CRASH
        raise
    finally:
        stimulator.stop()
        loop.close(reason)


class Loop:
    def __init__(
        self,
        port: "Port",
        profile: "Profile",
        stimulator: "Paced",
        make_senses: "MakeSenses",
        make_controls: "MakeControls",
    ) -> None:
        self._clock = port.clock
        self._stimulator = stimulator
        self._sample = records.Sample(len(inputs(profile)))
        self._engine = Engine(profile)
        self._senses = make_senses(port, profile, stimulator)
        self._controls = make_controls(port, profile, self._engine)
        self._indicator = Indicator(port, profile)
        self._recorder = Recorder(port.log_flash(), self._sample, self._engine, stimulator)
        self._recording = True
        self._overruns = 0
        port.collect_garbage()
        self._counted_us = self._clock.ticks_us()  # up to here, time has been given to a step
        self._recorder.begin(_log_header(port, profile))
        self._watchdog = port.watchdog(WATCHDOG_MS)

    def forever(self) -> None:
        clock, stimulator = self._clock, self._stimulator
        due_us = clock.ticks_us()
        while True:
            self._tick()
            due_us = clock.ticks_add(due_us, TICK_US)
            left_us = clock.ticks_diff(due_us, clock.ticks_us())
            if left_us < -TICK_US:  # never catch up
                self._overruns += 1
                due_us = clock.ticks_us()
            while left_us > 0:
                quiet_us = min(stimulator.service(), self._senses.service())
                left_us = clock.ticks_diff(due_us, clock.ticks_us())
                clock.sleep_us(max(min(quiet_us, left_us), 0))
                left_us -= quiet_us

    def close(self, reason: int) -> None:
        self._indicator.loop_ended(alarm=reason != reasons.NONE)
        self._recorder.note(log.NOTE_ENDED, reason)
        self._finish_run()

    def _tick(self) -> None:
        sample, engine = self._sample, self._engine
        was_armed = engine.armed
        self._sense(sample)
        dose = engine.step(sample)
        self._watchdog.feed()
        # A step that stalled half-way has decided on the past. The driver then falls silent.
        if self._clock.ticks_diff(self._clock.ticks_us(), self._counted_us) <= FRESH_US:
            self._stimulator.accept(dose)
        self._stimulator.service()

        self._indicator.show(engine.state, engine.reason, sample.elapsed_ms)
        if was_armed or sample.command:
            self._recorder.step()
            if not engine.armed and (was_armed or sample.command == records.START):
                self._stimulator.stop()
                self._finish_run()
            if sample.command == records.STOP:
                self._stimulator.clear()
        else:
            self._recorder.skip(sample.elapsed_ms)
        if self._recording and not self._recorder.recording:
            self._recording = False
            self._indicator.log_stopped()

    def _sense(self, sample: records.Sample) -> None:
        clock, stimulator = self._clock, self._stimulator
        sample.elapsed_ms = clock.ticks_diff(clock.ticks_us(), self._counted_us) // 1000
        self._counted_us = clock.ticks_add(self._counted_us, 1000 * sample.elapsed_ms)
        sample.doubt = sample.fault = sample.culprit = sample.command = 0
        self._senses.read(sample)
        if stimulator.fault or not stimulator.ready:
            sample.fault = stimulator.fault or stimulator.absence
            sample.culprit = stimulator.fault_channel
        self._controls.read(sample)  # last, so that a stop is as fresh as can be

    def _finish_run(self) -> None:
        self._recorder.note(log.NOTE_SKIPPED, self._stimulator.skipped)
        self._recorder.note(log.NOTE_OVERRUNS, self._overruns)
        self._recorder.flush()


def _log_header(port: "Port", profile: "Profile") -> "dict[str, object]":
    return {
        "started_ticks_ms": port.clock.ticks_ms(),
        "release": stimcore.RELEASE,
        "algorithms": stimcore.ALGORITHMS,
        "platform": port.name,
        "reset_cause": port.reset_cause(),
        "inputs": inputs(profile),
        "sensors": sensors(profile),
        "profile": profile,
    }
