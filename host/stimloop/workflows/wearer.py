"""A simulated person who does as the guided steps ask, so that they can be rehearsed."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING

from stimloop.bench.live import HelpedRider
from stimloop.bench.usb_socket import Hear, aside, has_wearer
from stimloop.device.device import Device
from stimloop.device.guided.guide import Guide
from stimloop.model.body import Body, Pulse
from stimloop.modes.dropfoot.walker import ACCELEROMETER, GYROSCOPE, mounting
from stimloop.modes.emg.guided import CONTRACT, MOVE
from stimloop.modes.emg.pair import Pair, SurfaceEmg
from stimloop.modes.rig import rig_for

if TYPE_CHECKING:
    from stimcore.settings.fields import Profile

_LIFT_DEG = 25.0
_MOVING_S = 0.3
_REST_S = 2.0  # between the therapist's movements


class Wearer:
    """Pedals, walks or contracts, except while a guide is asking for something."""

    def __init__(self, profile: Profile, body: Body) -> None:
        self._asked: str | None = None
        self._body = body
        self._profile = profile
        self.rate_hz = self._body.rate_hz
        self._emg = SurfaceEmg(random.Random(0), self.rate_hz)

    def hear(self, asked: str | None) -> None:
        """None means that the guide has finished."""
        self._asked = asked

    def advance(self, time_s: float, pulses: Sequence[Pulse]) -> Mapping[str, float]:
        signals, asked = self._body.advance(time_s, pulses), self._asked
        if asked is None:
            return signals
        if self._profile["mode"] == "emg":
            emg_mv = self._emg.sample_mv(float(asked.startswith((CONTRACT, MOVE))))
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


@contextmanager
def overheard(guide: Guide, device: Device, hear: Hear) -> Iterator[Guide]:
    """Yield a guide whose questions and cues also go to `hear`."""
    hear("")
    try:
        yield _Overheard(guide, device, hear)
    finally:
        if device.connection.is_alive():
            hear(None)


def overheard_if_virtual(guide: Guide, device: Device) -> AbstractContextManager[Guide]:
    """Let the wearer of `stimloop virtual-board`, who is in another process, hear the guide."""
    transport = device.connection.transport
    if not has_wearer(transport.address):
        return nullcontext(guide)
    return overheard(guide, device, lambda asked: transport.send(aside(asked)))


class _Overheard:
    def __init__(self, guide: Guide, device: Device, hear: Hear) -> None:
        self._guide, self._device, self._hear = guide, device, hear

    def tell(self, text: str) -> None:
        self._guide.tell(text)

    def ask(self, question: str, options: Sequence[str]) -> str:
        self._hear(question)
        for _ in self._device.watch(_MOVING_S):
            pass
        return self._guide.ask(question, options)

    def cue(self, text: str, seconds: float) -> None:
        self._hear(text)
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
