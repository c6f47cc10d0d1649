"""The 100 Hz loop: sense, step, deliver; then the log and the link in the time left.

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
from stimcore import load, reasons, records
from stimcore.engine import TICK_MS, Engine
from stimcore.wire import log

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Protocol, TypeAlias

    from stimboard.drivers.stimulators.paced import Paced
    from stimboard.link import Link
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

_PROMPT_WATCHDOG_MS = 3_600_000  # it cannot be switched off, and would cut a deployment short
_PLATFORM_WIDTH = 40


def run(
    port: "Port",
    make_senses: "MakeSenses" = senses.create,
    make_controls: "MakeControls" = Buttons,
    link: "Link | None" = None,
) -> None:
    """Boot disarmed, and leave the stimulator stopped on every way out.

    A computer that runs this loop may bring its own senses and controls.
    """
    profile, inputs, sensors = load("stimcore.profile").read(_stored_profile(port))
    stimulator = stimulators.create(port, profile)
    stimulator.stop()  # the last boot may have ended mid-burst
    loop = Loop(port, profile, inputs, sensors, stimulator, make_senses, make_controls, link)
    port.collect_garbage()
    reason = reasons.NONE
    try:
        loop.forever()
    except Exception:
        reason = reasons.CRASH
        raise
    finally:
        stimulator.stop()
        loop.close(reason)
        if not reason:
            port.watchdog(_PROMPT_WATCHDOG_MS)


class Loop:
    def __init__(
        self,
        port: "Port",
        profile: "Profile",
        inputs: "list[str]",
        sensors: "list[str]",
        stimulator: "Paced",
        make_senses: "MakeSenses",
        make_controls: "MakeControls",
        link: "Link | None",
    ) -> None:
        self.profile = profile
        self.input_names = inputs
        self.sensor_names = sensors
        self._clock = port.clock
        self.stimulator = stimulator
        self.sample = records.Sample(len(inputs))
        self.engine = Engine(profile)
        stimulator.is_ramp_starting = self.engine.gate.is_starting
        self.senses = make_senses(port, profile, stimulator)
        # A method that is bound once is called at half the cost.
        self._read_senses = self.senses.read
        self._read_controls = make_controls(port, profile, self.engine).read
        self._indicator = Indicator(port, profile)
        if port.reset_cause() == "watchdog":  # someone may be walking on a leg that is not lifted
            self._indicator.warn()
        pairs = log.count_pairs(inputs)
        self.recorder = Recorder(port.log_flash(), self.sample, self.engine, stimulator, pairs)
        self._recording = True
        self._overruns = 0
        sync_pin = profile["board"]["sync_pin"]
        self._sync: "Controls | None" = None
        if sync_pin is not None:
            self._sync = load("stimboard.drivers.sync").Sync(port.pulled_up_input(sync_pin))
        self._link = link
        if link:
            link.attach(self)
        self._started_us = self._clock.ticks_us()
        self.recorder.begin(_log_header(port, inputs, sensors))
        self._watchdog = port.watchdog(WATCHDOG_MS)

    def forever(self) -> None:
        sample, engine, stimulator = self.sample, self.engine, self.stimulator
        link, feed_watchdog = self._link, self._watchdog.feed
        serve_senses = getattr(self.senses, "service", None)
        ticks_us, ticks_diff = self._clock.ticks_us, self._clock.ticks_diff
        ticks_add, sleep_us = self._clock.ticks_add, self._clock.sleep_us
        counted_us = self._started_us  # up to here, time has been given to a step
        due_us, hurried = ticks_us(), False
        while True:
            sample.elapsed_ms = elapsed_ms = ticks_diff(ticks_us(), counted_us) // 1000
            counted_us = ticks_add(counted_us, 1000 * elapsed_ms)
            self._sense(sample, stimulator)

            was_armed = engine.armed
            dose = engine.step(sample)
            feed_watchdog()

            # A step that stalled half-way has decided on the past. The driver then falls silent.
            stepped_us = ticks_us()
            if ticks_diff(stepped_us, counted_us) <= FRESH_US:
                stimulator.accept(dose)
            sent_count, wake_us = stimulator.sent_count, stimulator.wake_us
            quiet_us = stimulator.service()

            # A tick with a pulse leaves its logging to the next, so the link avoids both.
            behind, pulse_ahead = hurried, quiet_us < TICK_US and stimulator.wakes_to_pulse
            hurried = pulse_ahead or stimulator.sent_count != sent_count
            self._report(sample, engine, was_armed, hurried)
            if link is not None:
                served = quiet_us < TICK_US or stimulator.wake_us != wake_us  # now or soon
                link.serve(elapsed_ms, hurried or behind or served)

            due_us = ticks_add(due_us, TICK_US)
            now_us = ticks_us()
            left_us = ticks_diff(due_us, now_us)
            if left_us < -TICK_US:  # never catch up
                self._overruns += 1
                due_us = now_us
            # Until the next tick, pulses and blanking keep their own deadlines.
            quiet_us -= ticks_diff(now_us, stepped_us)
            while left_us > 0:
                if serve_senses:
                    quiet_us = min(serve_senses(), quiet_us)
                sleep_us(max(min(quiet_us, left_us), 0))
                if quiet_us >= left_us:
                    break
                quiet_us = stimulator.service()
                left_us = ticks_diff(due_us, ticks_us())

    def close(self, reason: int) -> None:
        self._indicator.loop_ended(alarm=reason != reasons.NONE)
        self.recorder.note(log.NOTE_ENDED, reason)
        self._finish_run()

    def _sense(self, sample: records.Sample, stimulator: "Paced") -> None:
        if sample.doubt or sample.fault or sample.command:
            sample.doubt = sample.fault = sample.culprit = sample.command = 0
        self._read_senses(sample)
        if not stimulator.ready:
            sample.fault = stimulator.fault or stimulator.absence
            sample.culprit = stimulator.fault_channel
        self._read_controls(sample)  # last, so that a stop is as fresh as can be
        link = self._link
        if link is not None and (sample.command or link.urgent):
            link.read(sample)
        if self._sync is not None:
            self._sync.read(sample)

    def _report(
        self, sample: records.Sample, engine: Engine, was_armed: bool, hurried: bool
    ) -> None:
        """Tell the wearer and the log what the step did."""
        elapsed_ms, recorder = sample.elapsed_ms, self.recorder
        self._indicator.show(engine.state, engine.reason, elapsed_ms)
        if was_armed or sample.command:
            recorder.step(hurried)
            if not engine.armed:
                self._stand_down(was_armed, sample.command)
            elif not was_armed:
                recorder.flush()  # or a reset could leave no sign that a run had begun
        else:
            recorder.idle(elapsed_ms)
        if engine.mode.warning:
            engine.mode.warning = False
            self._indicator.warn()
        if recorder.recording != self._recording:
            self._recording = False
            self._indicator.log_stopped()

    def _stand_down(self, was_armed: bool, command: int) -> None:
        if was_armed or command == records.START or command == records.TEST_BURST:
            self.stimulator.stop()
            self._finish_run()
        if command == records.STOP:
            self.stimulator.clear()

    def _finish_run(self) -> None:
        self.recorder.note(log.NOTE_SKIPPED, self.stimulator.skipped)
        self.recorder.note(log.NOTE_OVERRUNS, self._overruns)
        self.recorder.flush()


def _stored_profile(port: "Port") -> bytes:
    stored = port.read_file(PROFILE_FILE)
    if stored is None:
        raise OSError("this board has no " + PROFILE_FILE)
    return stored


def _log_header(port: "Port", inputs: "list[str]", sensors: "list[str]") -> bytes:
    """It is as long on every interpreter, so writing it shifts every run's ticks alike."""
    facts = {
        "started_ticks_ms": port.clock.ticks_ms(),
        "release": stimcore.RELEASE,
        "algorithms": stimcore.ALGORITHMS,
        "platform": port.name,
        "reset_cause": port.reset_cause(),
        "inputs": inputs,
        "sensors": sensors,
    }
    opening = json.dumps(facts)[:-1] + "," + " " * (_PLATFORM_WIDTH - len(port.name))
    return opening.encode() + b'"profile":' + _stored_profile(port).replace(b"\n", b" ") + b"}"
