"""The firmware on the bench, worn by a simulated person who does as the guided steps ask."""

from __future__ import annotations

import math
import random
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from stimloop.bench.bodies.pair import Pair, SurfaceEmg
from stimloop.bench.bodies.walker import ACCELEROMETER, GYROSCOPE, mounting
from stimloop.bench.body import Body, Pulse
from stimloop.bench.live import HelpedRider
from stimloop.bench.rigs import rig_for
from stimloop.console.attended import AttendedDevice
from stimloop.console.boards import Boards
from stimloop.guided import Guide
from stimloop.guided.emg import CONTRACT

if TYPE_CHECKING:
    from stimcore.settings.fields import Profile

_LIFT_DEG = 25.0
_MOVING_S = 0.3
_REST_S = 2.0  # between the therapist's movements


class Demo(Boards):
    simulated = True

    def __init__(self) -> None:
        super().__init__("the bench")
        self.body_for = body_for

    def connect(self, profile: Profile, chosen: str | None) -> AttendedDevice:
        self.wearer = Wearer(profile, self.body_for(profile))
        return AttendedDevice.bench(profile, body=self.wearer)

    def calibrate(
        self, device: AttendedDevice, path: Path, guide: Guide, checks_only: bool
    ) -> list[str]:
        self.wearer.asked = ""
        try:
            overheard = _Overheard(guide, self.wearer, device)
            return super().calibrate(device, path, overheard, checks_only)
        finally:
            self.wearer.asked = None


class Wearer:
    """Pedals, walks or contracts, except while a guide is asking for something."""

    def __init__(self, profile: Profile, body: Body) -> None:
        self.asked: str | None = None
        self._body = body
        self._profile = profile
        self.rate_hz = self._body.rate_hz
        self._emg = SurfaceEmg(random.Random(0), self.rate_hz)

    def advance(self, time_s: float, pulses: Sequence[Pulse]) -> Mapping[str, float]:
        signals, asked = self._body.advance(time_s, pulses), self.asked
        if asked is None:
            return signals
        if self._profile["mode"] == "emg":
            emg_mv = self._emg.sample_mv(float(asked == CONTRACT))
            return {name: emg_mv if name.startswith("emg_") else 0.0 for name in signals}
        pose = _legs(asked) if self._profile["mode"] == "cycling" else self._foot(asked)
        return {**signals, **pose}

    def _foot(self, asked: str) -> dict[str, float]:
        worn, toes = self._profile["sensors"]["foot"], math.radians(_LIFT_DEG * ("toes" in asked))
        force_g = mounting(worn["left"], worn["up"]) @ (math.sin(toes), 0, math.cos(toes))
        return {
            **dict.fromkeys(GYROSCOPE, 0.0),
            **dict(zip(ACCELEROMETER, force_g.tolist(), strict=True)),
            **dict.fromkeys(("heel_down", "button_down"), float(asked.startswith("Press"))),
        }


class _Overheard:
    def __init__(self, guide: Guide, wearer: Wearer, device: AttendedDevice) -> None:
        self._guide, self._wearer, self._device = guide, wearer, device

    def tell(self, text: str) -> None:
        self._guide.tell(text)

    def ask(self, question: str, options: Sequence[str]) -> str:
        self._wearer.asked = question
        for _ in self._device.watch(_MOVING_S):
            pass
        return self._guide.ask(question, options)

    def cue(self, text: str, seconds: float) -> None:
        self._wearer.asked = text
        self._guide.cue(text, seconds)


def body_for(profile: Profile) -> Body:
    if profile["mode"] == "emg":
        return Pair(profile, rest_s=_REST_S)
    return HelpedRider() if profile["mode"] == "cycling" else rig_for(profile).default_body(profile)


def _legs(asked: str) -> dict[str, float]:
    pose = {}
    for side in ("left", "right"):
        pose[f"thigh_{side}_deg"] = -_LIFT_DEG * (f"Lift the {side.upper()}" in asked)
        pose[f"knee_{side}_deg"] = 45.0 if f"Straighten the {side.upper()}" in asked else 90.0
    return pose
