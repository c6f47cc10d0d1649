"""Virtual stimulators. They take the real bytes, and tell what reached the electrodes."""

import random
from collections.abc import Callable

from stimloop.bench.stimulators.device import Delivery, VirtualStimulator
from stimloop.bench.stimulators.rehastim2 import RehaStim2
from stimloop.bench.stimulators.sciencemode3 import P24, RehaMove3

__all__ = ["Delivery", "VirtualStimulator", "create"]

_MODELS: dict[str, Callable[[random.Random], VirtualStimulator]] = {
    "rehastim2": RehaStim2,
    "rehamove3": RehaMove3,
    "p24": P24,
}


def create(model: str, rng: random.Random) -> VirtualStimulator:
    return _MODELS[model](rng)
