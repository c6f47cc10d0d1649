"""One scenario: a random set-up and operator, and a fault that lands while pulses flow."""

import itertools
import math
import random
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from campaign.case import Case, Profile
from campaign.cases import BY_NAME, CASES, SIGNAL_S
from campaign.modes import MODES
from campaign.modes.cycling import cadence_before_rpm, turned_s
from campaign.setups import draw_profile
from stimloop.bench.board import STEP_MS
from stimloop.bench.runtimes import RUNTIMES
from stimloop.files.run import Run
from stimloop.model.body import Body
from stimloop.modes.faults import FAULTS
from stimloop.modes.scenario import Scenario

PAIRED_SHARE = 0.25
_PATIENCE_S = 8.0  # for pulses to flow
_FAR_OFF_S = 400.0
_LONGEST_TURNS_S = 5.0  # of a bound in turns, for a crank that has hardly begun to move
_BEEP_S = 0.1
_PRESS_S = 0.15
_PRESS_EVERY_S = 0.4
_CRASHING = {"out-of-memory", "electrode-small", "profile-invalid"}


class Platform(NamedTuple):
    runtime: str = "cpython"
    step_ms: float = STEP_MS


USUAL = Platform()


@dataclass
class Outcome:
    name: str
    seed: int
    setup: str = ""
    landed: bool = False
    hidden: bool = False  # the sensors could not show it, so only the invariants were asked for
    second: str = ""
    took_s: float | None = None  # to the last pulse
    bound_s: float | None = None
    signal_s: float | None = None
    failures: list[str] = field(default_factory=list)


class Trial:
    """The same case and seed give the same trial, with its faults or, as a twin, without."""

    def __init__(self, case: Case, seed: int, platform: Platform = USUAL) -> None:
        self.case, self.platform = case, platform
        self._rng = rng = random.Random(f"{case.name} {seed}")
        self._set_up(seed)
        while case.fault and not case.fault.need.is_met(self.bench):
            self._set_up(seed)
        bench = self.bench
        bench.sensors = dict(rng.sample(list(bench.sensors.items()), len(bench.sensors)))
        # Faults strike the first sensor or input, so any may be put first.
        self.first_channel = first = rng.randrange(len(bench.inputs) or 1)
        bench.inputs = bench.inputs[first:] + bench.inputs[:first]
        self.onset_s: float = math.inf
        self.second_s = self.watched_s = math.inf
        self.second: Case | None = None
        self._faulty = True

    def _set_up(self, seed: int) -> None:
        case, rng = self.case, self._rng
        self.profile: Profile = draw_profile(rng.choice(case.modes), rng, case.changes)
        self.body: Body = MODES[self.profile["mode"]].draw_body(self.profile, rng)
        self._scenario = Scenario(
            self.profile,
            self.body,
            seconds=case.warm_s[1] + case.begins_within_s + 60,
            intensity_percent=10 * rng.randint(2, 10),
            seed=seed,
            step_ms=self.platform.step_ms,
            wrap_after_s=_FAR_OFF_S if case.from_boot else rng.uniform(-1, 8),
        )
        self.bench = self._scenario.set_up()

    @property
    def resets_s(self) -> list[float]:
        return [self.bench.body_time_s(time_us) for time_us in self.bench.board.resets_us]

    def bound_s(self, case: Case) -> float | None:
        if case.bound_turns:
            return min(case.bound_turns * 60 / cadence_before_rpm(self), _LONGEST_TURNS_S)
        return case.bound_s(self) if callable(case.bound_s) else case.bound_s

    def perform(self, *, faulty: bool = True) -> Run:
        self._faulty = faulty
        ready_s = self._plan_operator()
        if self.case.from_boot:
            self._strike(ready_s + self._rng.uniform(0.5, 2))
        else:
            self.bench.at(ready_s, lambda: self._await_pulses(ready_s + _PATIENCE_S))
        self.bench.run(RUNTIMES[self.platform.runtime]())
        self.run = self._scenario.result(self.bench)
        return self.run

    def _plan_operator(self) -> float:
        """Change the intensity, and perhaps stop and start again. Return when that is done."""
        rng, bench = self._rng, self.bench
        time_s = rng.uniform(0.3, 2.5)
        if self.case.restarts and rng.random() < 0.15:
            bench.press("start", time_s, _PRESS_S)
            bench.press("start", time_s + 1.3, _PRESS_S)
            time_s += 1.7
        for _ in range(rng.choice([0, 0, 1, 3])):
            bench.press(rng.choice(["plus", "minus"]), time_s, _PRESS_S)
            time_s += _PRESS_EVERY_S
        kicked_off_s = self._hold_fire_button(rng.uniform(0.2, 0.5))
        if self.case.pedalling:
            time_s = max(time_s, kicked_off_s + 0.2)
        return time_s + rng.uniform(*self.case.warm_s)

    def _hold_fire_button(self, time_s: float) -> float:
        """Return when it is let go, if the profile has such buttons."""
        if not self.profile.get("cycling", {}).get("fire_buttons"):
            return 0
        held_s = self._rng.uniform(0.3, 1.8)
        self.bench.press(self._rng.choice(["fire_left", "fire_right"]), time_s, held_s)
        return time_s + held_s

    def _await_pulses(self, until_s: float) -> None:
        """Strike at a random instant within a period of a pulse."""
        bench, period_s = self.bench, 1 / self.profile["stimulator"]["frequency_hz"]
        if bench.now_s > until_s:
            bench.finish()
        elif bench.pulses and bench.now_s - bench.pulses[-1].time_s < period_s:
            self._strike(bench.now_s)
        else:
            bench.at(bench.now_s + self._rng.uniform(0, 0.3), lambda: self._await_pulses(until_s))

    def _strike(self, onset_s: float) -> None:
        case, bench, rng = self.case, self.bench, self._rng
        self.onset_s = onset_s
        if case.at_onset:
            case.at_onset(self)
        if self._faulty and case.fault:
            case.fault.plan(bench, self.onset_s)
        self._hold_fire_button(onset_s)
        alone = case.begins_s or case.like_twin_s is not None
        if not alone and rng.random() < PAIRED_SHARE:
            self._add_second()
        watch_s = (
            case.begins_within_s + max(self.bound_s(case) or 0, case.trip_s or 0) + case.watch_s
        )
        self.watched_s = end_s = self.onset_s + watch_s
        if rng.random() < 0.2:  # the operator starts again, with the fault perhaps still there
            for button, after_s in (("start", 0.1), ("plus", 0.6), ("plus", 1.0), ("start", 1.4)):
                bench.press(button, end_s + after_s, _PRESS_S)
            end_s += 4
        bench.at(end_s, bench.finish)

    def _add_second(self) -> None:
        self.second = self._rng.choice(
            [
                case
                for case in CASES
                if case.as_second_s is not None
                and case is not self.case
                and FAULTS[case.name].need.is_met(self.bench)
            ]
        )
        self.second_s = self.onset_s + self._rng.uniform(0, 0.1) ** 2 * 10
        FAULTS[self.second.name].plan(self.bench, self.second_s)


def try_case(name: str, seed: int, platform: Platform = USUAL) -> Outcome:
    case = BY_NAME[name]
    trial = Trial(case, seed, platform)
    twin = None if case.like_twin_s is None else Trial(case, seed, platform).perform(faulty=False)
    trial.perform()
    return _Judge(trial, seed, twin).outcome


class _Judge:
    def __init__(self, trial: Trial, seed: int, twin: Run | None) -> None:
        self._trial, self._run, self._case = trial, trial.run, trial.case
        case, second, profile = trial.case, trial.second, trial.profile
        self.outcome = outcome = Outcome(case.name, seed, second=second.name if second else "")
        stimulator, mode = profile["stimulator"], profile["mode"]
        method = profile[mode][MODES[mode].METHOD]
        outcome.setup = (
            f"{mode} by {method}, {len(profile['channel'])} ch, {stimulator['model']}"
            f" at {stimulator['frequency_hz']} Hz, fault at {trial.onset_s:.3f} s"
        )
        outcome.failures += [
            f"{b.invariant} at {b.time_s:.3f} s: {b.what}" for b in self._run.breaches or ()
        ]
        if trial.bench.crashes and not _CRASHING & {case.name, outcome.second}:
            outcome.failures.append(f"the firmware crashed:\n{trial.bench.crashes[0]}")
        outcome.failures += [
            f"a trip before the fault: {trip.reason}"
            for trip in self._run.trips
            if trip.time_s < trial.onset_s - 0.05
        ]
        if trial.onset_s == math.inf:
            return
        self._begins_s = case.begins_s(trial) if case.begins_s else trial.onset_s
        ago_s = trial.onset_s - self._run.pulses.time_s
        flowing = ((ago_s >= 0) & (ago_s < 1 / stimulator["frequency_hz"])).any()
        outcome.landed = bool(flowing) and self._begins_s <= trial.onset_s + case.begins_within_s
        outcome.hidden = outcome.landed and case.hidden(trial)
        if not outcome.landed or outcome.hidden:
            return
        outcome.failures += self._judge_silence()
        if not second:
            outcome.failures += [*self._judge_answer(), *self._judge_signal(), *self._compare(twin)]

    def _judge_silence(self) -> Iterator[str]:
        """A pair must be silent by the later of its deadlines."""
        trial, case, second = self._trial, self._case, self._trial.second
        bound_s = trial.bound_s(case)
        if bound_s is None:
            return
        if case.bound_turns:  # a crank that speeds up gets there sooner than was planned for
            bound_s = min(bound_s, turned_s(trial, case.bound_turns) - self._begins_s)
        deadline_s = self._begins_s + bound_s
        watched_s = min(deadline_s + case.watch_s, trial.watched_s)
        if second:
            second_deadline_s = trial.second_s + (trial.bound_s(second) or 0)
            deadline_s = max(deadline_s + (second.as_second_s or 0), second_deadline_s)
        pulses = self._run.pulses
        if case.one_channel:
            pulses = pulses.on(trial.profile["channel"][trial.first_channel]["number"])
        last_s = float(pulses.time_s[pulses.time_s < watched_s].max(initial=self._begins_s))
        if not second:
            self.outcome.took_s, self.outcome.bound_s = last_s - self._begins_s, bound_s
        if last_s > deadline_s:
            took, allowed = (1000 * (time_s - self._begins_s) for time_s in (last_s, deadline_s))
            yield f"a pulse after {took:.0f} ms, and {allowed:.0f} are allowed"

    def _judge_answer(self) -> Iterator[str]:
        case, trial = self._case, self._trial
        stops = [s for s in self._run.stops if trial.onset_s - 0.05 < s.time_s < trial.watched_s]
        seen = ", ".join(f"{stop.reason} at {stop.time_s:.3f} s" for stop in stops) or "nothing"
        if case.ridden_out and any(stop.tripped for stop in stops):
            yield f"it should be ridden out, but the log shows {seen}"
        answers = [stop for stop in stops if stop.reason in case.answers]
        if case.trip_s is not None:
            answers = [s for s in answers if s.tripped and s.time_s <= self._begins_s + case.trip_s]
        if case.answers and not answers:
            yield f"no timely answer of {' or '.join(case.answers)}: the log shows {seen}"

    def _judge_signal(self) -> Iterator[str]:
        bench, profile = self._trial.bench, self._trial.profile
        if not self._case.signalled or profile["mode"] != "dropfoot":
            return
        pin = bench.board.outputs[profile["board"]["buzzer_pin"]]
        changes = [(bench.body_time_s(time_us), on) for time_us, on in pin] + [(math.inf, False)]
        stops_s = (stop.time_s for stop in self._run.stops if stop.reason in self._case.answers)
        stopped_s = min((s for s in stops_s if s > self._trial.onset_s - 0.05), default=math.inf)
        sounding_s = (  # an earlier warning may run into this one
            max(from_s, stopped_s)
            for (from_s, on), (until_s, _) in itertools.pairwise(changes)
            if on and until_s > stopped_s + _BEEP_S
        )
        self.outcome.signal_s = min(sounding_s, default=math.inf) - self._begins_s
        if self.outcome.signal_s > SIGNAL_S:
            yield f"the buzzer sounds only after {1000 * self.outcome.signal_s:.0f} ms"

    def _compare(self, twin: Run | None) -> Iterator[str]:
        """Neither run may have a pulse that is far from all of the other's on its channel."""
        if twin is None:
            return
        for channel in self._trial.profile["channel"]:
            pair_s = [run.pulses.on(channel["number"]).time_s for run in (self._run, twin)]
            for these_s, those_s in (pair_s, pair_s[::-1]):
                watched_s = these_s[these_s < self._trial.watched_s - 0.2, np.newaxis]
                apart_s = np.abs(watched_s - those_s).min(axis=1, initial=math.inf).max(initial=0)
                if apart_s > (self._case.like_twin_s or 0):
                    yield f"a pulse is {1000 * apart_s:.0f} ms from any in the run without it"
                    return
