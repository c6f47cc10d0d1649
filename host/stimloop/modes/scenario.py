"""One run on the bench: an operator sets the intensity, presses start, and then only watches."""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from stimloop.bench import monitor
from stimloop.bench.bench import FLASH_BYTES, PRESS_S, Bench
from stimloop.bench.board import STEP_MS
from stimloop.bench.fakes import _calls as calls
from stimloop.bench.runtimes import CPython, Runtime
from stimloop.files.log import parse_log
from stimloop.files.run import Pulses, Run, Stop, stops_in
from stimloop.model.body import Body
from stimloop.model.explain import REBOOT
from stimloop.model.profile import Profile
from stimloop.modes.faults import FAULTS, Injection
from stimloop.modes.rig import rig_for

_BOOT_S = 2.0  # the board, its sensors and the stimulator's handshake
_PRESS_PERIOD_S = 2.5 * PRESS_S
_LOG_BYTES_PER_S = 4000  # more than any mode writes, so that a run's log is whole
_PROGRESS_STEPS = 200


@dataclass
class Scenario:
    profile: Profile
    body: Body
    seconds: float
    start_s: float = 0.0
    intensity_percent: int = 50
    seed: int = 0
    faults: Sequence[Injection] = ()
    origin: str = "Simulated"
    lock_heap: bool = False  # from the start, on MicroPython, so that any allocation is a crash
    wrap_after_s: float = 7.0
    step_ms: float = STEP_MS
    whole_log: bool = True  # else the flash is no larger than a real board's
    # Puts a real stimulator in the place of the virtual one, for as long as the run lasts.
    plug_in: Callable[[Bench], AbstractContextManager[None]] | None = None

    def run(
        self, runtime: Runtime | None = None, progress: Callable[[float], object] | None = None
    ) -> Run:
        bench = self.set_up()
        if progress:
            for done in np.linspace(0, 1, _PROGRESS_STEPS).tolist():
                bench.at(self.start_s + done * self.seconds, partial(progress, done))
        with self.plug_in(bench) if self.plug_in else nullcontext():
            bench.run(runtime or CPython())
        if bench.crashes and not self.faults:
            raise RuntimeError(f"the firmware crashed:\n{bench.crashes[0]}")
        return self.result(bench)

    def set_up(self) -> Bench:
        """Return a bench on which everything is planned, and more can be before it runs."""
        # The buttons' step is narrowed if it could not reach the intensity.
        board = self.profile["board"]
        step_percent = math.gcd(board["intensity_step_percent"], self.intensity_percent)
        profile = {**self.profile, "board": {**board, "intensity_step_percent": step_percent}}
        presses = self.intensity_percent // step_percent
        bench = Bench(
            profile,
            self.body,
            rig_for,
            seed=self.seed,
            start_s=self.start_s,
            lead_in_s=_BOOT_S + presses * _PRESS_PERIOD_S,
            wrap_after_s=self.wrap_after_s,
            flash_bytes=max(FLASH_BYTES, round(self.seconds * _LOG_BYTES_PER_S) * self.whole_log),
        )
        bench.board.step_ms = self.step_ms
        for press in range(presses):
            bench.press("plus", self.start_s - (press + 1) * _PRESS_PERIOD_S)
        bench.press("start", self.start_s)
        if self.lock_heap:
            bench.at(self.start_s, partial(bench.board.state.__setitem__, calls.HEAP_LOCKED, 1))
        for name, time_s in self.faults:
            FAULTS[name].plan(bench, time_s)
        bench.timeline.at(bench.time_us(self.start_s + self.seconds) + 1, bench.finish)
        return bench

    def result(self, bench: Bench) -> Run:
        log = parse_log(bench.log())
        boot_times_s = bench.boot_times_s(log)
        trace = bench.trace
        time_s = self.start_s + np.arange(trace.length) / trace.rate_hz
        stops = stops_in(log, boot_times_s, float(time_s[-1]))
        if log.boots and log.boots[-1].cut_off:  # no later boot may have lived to tell of a reset
            resets_s = map(bench.body_time_s, bench.board.resets_us)
            last_s = [each for each in resets_s if boot_times_s[-1] < each <= time_s[-1]][:1]
            stops += [Stop(each, each, True, REBOOT, "") for each in last_s]
        run = Run(
            profile=self.profile,
            origin=self.origin,
            time_s=time_s,
            signals={name: np.asarray(column) for name, column in trace.signals.items()},
            pulses=Pulses.of(bench.pulses),
            stops=stops,
            log=log,
            boot_times_s=boot_times_s,
        )
        if self.plug_in:  # the monitor judges at the electrodes, which are then out of sight
            return run
        return replace(run, breaches=monitor.find_breaches(bench, run))
