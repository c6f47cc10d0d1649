"""The whole loop, closed:

    body → virtual sensors → firmware → UART bytes → virtual stimulator → pulses → body

The bench only wires things up and lets time pass. What an operator does is a scenario's business.
"""

from __future__ import annotations

import hashlib
import json
import random
import tempfile
from bisect import bisect_left
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple, Protocol

from stimboard.link import storage
from stimboard.loop import PROFILE_FILE
from stimcore.wire.log import PAGE_BYTES
from stimloop.bench import stimulators
from stimloop.bench.bno055 import Bno055, Motion
from stimloop.bench.board import Board
from stimloop.bench.fakes import _calls as calls
from stimloop.bench.peripherals import Flash, SerialLine
from stimloop.bench.runtimes import Runtime
from stimloop.bench.timeline import Action, Timeline
from stimloop.bench.trace import Trace
from stimloop.files.log import Log
from stimloop.files.run import Floats, Pulses, Run
from stimloop.model.body import Body, Pulse
from stimloop.model.profile import Profile

PRESS_S = 0.06
FLASH_BYTES = 1536 * 1024
KEY = bytes(range(32))
CHARGED_UV = 2_000_000  # a lithium cell behind a divider that halves it

_IDLE_US = 10_000
_LAST_WORDS_US = 200_000  # for the firmware to stop and close its log


Deed = Literal["arm", "stop", "allow", "intensity", "adjust", "test", "fault"]


class Act(NamedTuple):
    """Something done from outside: a button pressed, by its name, or else a Deed."""

    time_s: float
    what: str
    # How long a button was down, or a start may wait; a test burst's channel; or the percent that
    # the intensity is, or is allowed to become.
    value: float


Finding = tuple[str, Floats, str]  # the invariant, when it was broken, and how


class Wiring(Protocol):
    """What the bench needs of a mode's rig, which `stimloop.modes.rig` describes."""

    always_ramped: bool

    def attach(self, bench: Bench) -> None: ...
    def findings(self, bench: Bench, run: Run, pulses: Pulses) -> Iterable[Finding]: ...


class Bench:
    def __init__(
        self,
        profile: Profile,
        body: Body,
        rig_for: Callable[[Profile], Wiring],  # a host may store a profile of another mode
        *,
        seed: int = 0,
        start_s: float = 0.0,
        lead_in_s: float = 3.0,
        wrap_after_s: float = 7.0,
        flash_bytes: int = FLASH_BYTES,
        chip: str | None = None,  # if it is not the one that the profile names
    ) -> None:
        """Power comes on `lead_in_s` before the body starts to move, at `start_s` on its clock."""
        self.profile = profile
        self.body = body
        self.rig_for = rig_for
        self.start_s = start_s
        self.pulses: list[Pulse] = []
        self.acts: list[Act] = []
        self.crashes: list[str] = []
        self.sensors: dict[str, Bno055] = {}
        self.inputs: list[Any] = []  # a rig's own devices, for its faults and rules
        self.disk = Path()  # the folder that holds them while the bench runs
        self.checked = True  # its first-use checks count as passed
        self.disk_files = {
            PROFILE_FILE: json.dumps(profile).encode(),
            storage.KEY_FILE: KEY,
            storage.MANIFEST_FILE: storage.END_OF_MANIFEST,
        }
        self._seed = seed
        self._zero_us = round(1e6 * lead_in_s)
        self.muscles = {each["number"]: each["muscle"] for each in profile["channel"]}
        self._finished = False

        pins = profile["board"]
        self.timeline = timeline = Timeline()
        self.stimulator = stimulators.create(profile["stimulator"]["model"], self.rng("stimulator"))
        line = SerialLine(timeline, self.stimulator, (pins["uart_tx_pin"], pins["uart_rx_pin"]))
        wrap_us = self.time_us(start_s + wrap_after_s)
        flash = Flash(timeline, flash_bytes)
        self.board = Board(timeline, line, flash, wrap_us, chip or pins["chip"])
        self.board.drive(pins["stop_circuit_pin"], 0)
        self.board.voltages_uv[pins["battery_pin"]] = CHARGED_UV
        self.trace = Trace(body.advance(start_s, []), body.rate_hz, self._zero_us)
        self._plan_body_step()
        rig_for(profile).attach(self)

    def rng(self, purpose: str) -> random.Random:
        """Each purpose has its own stream, so that adding one disturbs no other."""
        return random.Random(f"{self._seed} {purpose}")

    def time_us(self, body_time_s: float) -> int:
        return self._zero_us + round(1e6 * (body_time_s - self.start_s))

    def body_time_s(self, time_us: int) -> float:
        return self.start_s + (time_us - self._zero_us) / 1e6

    @property
    def now_s(self) -> float:
        return self.body_time_s(self.timeline.now_us)

    def at(self, body_time_s: float, action: Action) -> None:
        self.timeline.at(self.time_us(body_time_s), action)

    def press(self, button: str, body_time_s: float, duration_s: float = PRESS_S) -> None:
        """Press the button whose pin is `[board] BUTTON_pin`."""
        pin = self.profile["board"][f"{button}_pin"]
        self.at(body_time_s, partial(self.board.drive, pin, 0))
        self.at(body_time_s + duration_s, partial(self.board.drive, pin, None))
        self.acts.append(Act(body_time_s, button, duration_s))

    def act(self, what: Deed, value: float = 0) -> None:
        """Tell the monitor what is being done now by other means than a button."""
        self.acts.append(Act(self.now_s, what, value))

    def add_motion_sensor(self, name: str, motion: Motion) -> None:
        wiring, pins = self.profile["sensors"][name], self.profile["board"]
        bus = self.board.i2c_bus(*(pins[f"i2c{wiring['bus']}_{x}_pin"] for x in ("scl", "sda")))
        bus.devices[wiring["address"]] = self.sensors[name] = Bno055(motion, self.rng(name))

    def run(self, runtime: Runtime) -> None:
        """Boot the firmware, and again after each reset, until `finish`."""
        with tempfile.TemporaryDirectory(prefix="stimloop-") as disk:
            self.disk = Path(disk)
            for name, content in self.disk_files.items():
                Path(disk, name).write_bytes(content)
            if self.checked:
                digest = hashlib.sha256(self.disk_files.get(PROFILE_FILE, b"")).hexdigest()
                Path(disk, storage.CHECKED_FILE).write_text(digest)
            while not self._finished:
                self.board.boot()
                if crash := runtime.boot(self.board, Path(disk)):
                    self.crashes.append(crash)
                while self.board.running and not self._finished:  # at the prompt
                    self.timeline.spend(_IDLE_US)

    def finish(self) -> None:
        """End the run as a user at the console would, and then cut the power."""
        self._finished = True
        self.board.state[calls.HEAP_LOCKED] = 0
        self.board.fail_next_call(calls.INTERRUPT)
        self.timeline.after(_LAST_WORDS_US, partial(self.board.reset, calls.PWRON_RESET))

    def log(self) -> bytes:
        return self.board.flash.written(PAGE_BYTES)

    def boot_times_s(self, log: Log) -> list[float]:
        started_ms = (boot.header["started_ticks_ms"] for boot in log.boots)
        return [self.body_time_s(self.board.time_us_of(each)) for each in started_ms]

    def forget(self, before_s: float) -> None:
        """Drop what has been kept of earlier times, except that a fault was injected."""
        before_us = self.time_us(before_s)
        count = bisect_left(self.pulses, before_s, key=lambda pulse: pulse.time_s)
        del self.pulses[:count], self.stimulator.deliveries[:count]
        self.acts[:] = [act for act in self.acts if act.time_s >= before_s or act.what == "fault"]
        self.trace.forget(before_us)
        for changes in self.board.outputs.values():
            del changes[: max(bisect_left(changes, (before_us, 0)) - 1, 0)]

    def _plan_body_step(self) -> None:
        due_us = self._zero_us + round(self.trace.length * self.trace.step_us)
        self.timeline.at(due_us, self._step_body)

    def _step_body(self) -> None:
        if self._finished:
            return
        self.stimulator.advance(self.timeline.now_us)
        fresh = [
            Pulse(
                self.body_time_s(each.time_us),
                each.channel,
                self.muscles.get(each.channel, ""),
                each.current_ma,
                each.width_us,
            )
            for each in self.stimulator.deliveries[len(self.pulses) :]
        ]
        self.pulses += fresh
        time_s = self.start_s + self.trace.length / self.trace.rate_hz
        self.trace.append(self.body.advance(time_s, fresh))
        self._plan_body_step()
