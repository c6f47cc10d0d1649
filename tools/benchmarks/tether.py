"""The CPU time of a step of the tethered loop: eight channels on a P24 at 40 Hz, in real time.

It covers the loop's thread: the queue of samples, the engine, the driver, pyserial and the log.
The samples are made here and the P24 is virtual, on a pseudo-terminal, both in another thread.
The baseline, in the same run, is the engine's share alone.
"""

import math
import os
import random
import select
import tempfile
import threading
import time
import tomllib
import tty
from pathlib import Path
from typing import Any

import numpy as np

from stimboard.ports.computer import Computer
from stimcore import records
from stimcore.engine import Engine
from stimcore.profile import validate
from stimloop import starters
from stimloop.bench import stimulators
from stimloop.device.status import Reading
from stimloop.tether.remote_senses import Feed, RemoteSenses
from stimloop.tether.session import Finished, Session

TARGET_MS = 1.0
PUBLISHED_MS = 10
STEPS = 1500
WARM_STEPS = 400  # until the pedalling is recognised
BLANK = Reading._make([0] * len(Reading._fields))


def eight_channels() -> dict[str, Any]:
    given = tomllib.loads(starters.path_of("cycling").read_text(encoding="utf-8"))
    given["stimulator"] = {"model": "p24", "frequency_hz": 40}
    given["channel"] = [{**given["channel"][n % 2], "number": n + 1} for n in range(8)]
    return validate(given)


class Operator:
    """Starts the run, and notes the loop's CPU time at each step."""

    def __init__(self, engine: Engine) -> None:
        self.marks_s: list[float] = []
        self.engine_s: list[float] = []
        self.engine = engine
        step = engine.step

        def timed_step(sample: records.Sample) -> records.Dose:
            start_s = time.thread_time()
            dose = step(sample)
            self.engine_s.append(time.thread_time() - start_s)
            return dose

        engine.step = timed_step  # type: ignore[method-assign]

    def read(self, sample: records.Sample) -> None:
        self.marks_s.append(time.thread_time())
        if len(self.marks_s) == 50:
            sample.command, sample.argument = records.SET_INTENSITY, 50
        elif len(self.marks_s) == 60:
            sample.command = records.START
        elif len(self.marks_s) > STEPS:
            raise Finished


def play_outside(port: int, feed: Feed, device: stimulators.VirtualStimulator) -> None:
    zero_s, count = time.perf_counter(), 0
    while True:
        readable = select.select([port], [], [], 0.002)[0]
        now_s = time.perf_counter()
        while count < 100 * (now_s - zero_s):
            swing = round(2000 * math.cos(2 * math.pi * count / 120))
            feed.put(BLANK._replace(time_ms=10 * count, values=[swing, -swing]), now_s)
            count += 1
        if readable:
            device.receive(os.read(port, 4096), round(1e6 * (now_s - zero_s)))
        device.advance(round(1e6 * (now_s - zero_s)))
        os.write(port, device.outbox)
        device.outbox.clear()


def main() -> None:
    profile, operators = eight_channels(), []
    feed, device = Feed(profile, profile), stimulators.create("p24", random.Random(0))
    outside, inside = os.openpty()
    tty.setraw(inside)
    threading.Thread(target=play_outside, args=(outside, feed, device), daemon=True).start()

    def make_operator(_port: object, _profile: object, engine: Engine) -> Operator:
        operators.append(Operator(engine))
        return operators[0]

    with (
        tempfile.TemporaryDirectory() as out,
        Session(
            profile, os.ttyname(inside), Path(out), lambda line: None, lambda log: None
        ) as session,
    ):
        session.run(Computer, lambda *_: RemoteSenses([feed], time.perf_counter), make_operator)
    if not operators[0].engine.armed or len(device.deliveries) < STEPS / 2:
        raise SystemExit("the ride tripped, so the figures would mean nothing: use a quiet machine")
    steps_ms = 1000 * np.diff(operators[0].marks_s)[WARM_STEPS:]
    print(f"{len(steps_ms)} steps, {len(device.deliveries)} pulses")
    print(f"the engine alone: mean {1000 * np.mean(operators[0].engine_s[WARM_STEPS:]):.2f} ms")
    print(
        f"a whole step: mean {steps_ms.mean():.2f} ms, 99th percentile "
        f"{np.percentile(steps_ms, 99):.2f} ms (target: under {TARGET_MS:g}; "
        f"published: under {PUBLISHED_MS})"
    )


if __name__ == "__main__":
    main()
