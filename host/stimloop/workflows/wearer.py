"""A simulated person who does as the guided steps ask, so that they can be rehearsed."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext

from stimloop.bench.usb_socket import Hear, aside, has_wearer
from stimloop.device.device import Device
from stimloop.device.guided.guide import Guide
from stimloop.model.body import Body, Pulse
from stimloop.model.profile import Profile
from stimloop.modes.rig import rig_for

_MOVING_S = 0.3


class Wearer:
    """Pedals, walks or contracts, except while a guide is asking for something."""

    def __init__(self, profile: Profile, body: Body) -> None:
        self._asked: str | None = None
        self._body = body
        self._pose = rig_for(profile).pose(profile, body)
        self.rate_hz = body.rate_hz

    def hear(self, asked: str | None) -> None:
        """None means that the guide has finished."""
        self._asked = asked

    def advance(self, time_s: float, pulses: Sequence[Pulse]) -> Mapping[str, float]:
        signals, asked = self._body.advance(time_s, pulses), self._asked
        return signals if asked is None else self._pose(asked, signals)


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
    return rig_for(profile).demo_body(profile)
