"""Guided calibration, on a board whose ticks are slow."""

import random

from stimloop.device.guided.guide import READY
from stimloop.modes.emg import guided as emg
from stimloop.modes.emg.pair import SurfaceEmg
from stimloop.modes.faults import FAULTS
from support.boards import connected
from support.emg import emg_profile


class Person:
    """Both the body and the guide."""

    rate_hz = 1000

    def __init__(self):
        self.emg, self.effort = SurfaceEmg(random.Random(1), self.rate_hz), 0.0

    def advance(self, time_s, pulses):
        return {"emg_m1_mv": self.emg.sample_mv(self.effort)}

    def ask(self, question, answers):
        return READY

    def cue(self, text, seconds):
        self.effort = float(text == emg.CONTRACT)


def test_the_threshold_is_set_above_the_heartbeat():
    person = Person()
    with connected(23, emg_profile(), person) as (device, live):
        live.bench.board.step_ms = 12
        FAULTS["emg-heartbeat"].plan(live.bench, 0)
        found = emg.calibrate_emg(device, person)
    assert "raised above the heartbeat" in found.findings[1]
    assert 25 < found.changes["channel", 0, "threshold_uv"] < 65  # effort reaches 90
    assert found.changes["channel", 0, "calibrated_for"].startswith("m1, sliding")
