"""Virtual stimulators. They take the real bytes, and tell what reached the electrodes."""

import random

from stimloop.bench.stimulators.device import Delivery, VirtualStimulator
from stimloop.bench.stimulators.rehastim2 import RehaStim2

__all__ = ["Delivery", "VirtualStimulator", "create"]

_MODELS = {"rehastim2": RehaStim2}


def create(model: str, rng: random.Random) -> VirtualStimulator:
    return _MODELS[model](rng)
