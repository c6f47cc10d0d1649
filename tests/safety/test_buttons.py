"""What the buttons and the battery let through, reading by reading."""

from collections import defaultdict
from types import SimpleNamespace

import pytest

from stimboard.drivers.buttons import Buttons
from stimcore import reasons, records
from stimcore.engine import IDLE, TRIPPED, Engine
from support.runs import starter


class Panel:
    """A port with only switches and a battery, and the engine that they command."""

    def __init__(self, **board):
        self.profile = starter(board=board)
        self.levels = defaultdict(lambda: 1, {self.profile["board"]["stop_circuit_pin"]: 0})
        self.fault = reasons.NONE
        self.battery_uv = 2_000_000
        self.engine = Engine(self.profile)
        self.buttons = Buttons(self, self.profile, self.engine)

    def pulled_up_input(self, pin):
        return SimpleNamespace(value=lambda: self.levels[pin])

    def voltmeter(self, pin):
        return SimpleNamespace(read_uv=lambda: self.battery_uv)

    def play(self, button, readings, elapsed_ms=10):
        """Take a reading for each character; "_" is a closed switch."""
        for reading in readings:
            self.levels[self.profile["board"][f"{button}_pin"]] = reading != "_"
            sample = records.Sample(2)
            sample.elapsed_ms, sample.fault = elapsed_ms, self.fault
            self.buttons.read(sample)
            self.engine.step(sample)
        return self.engine


CALM = "-" * 101
PRESS = "______----"


@pytest.mark.parametrize(
    ("readings", "armed"),
    [
        (CALM + PRESS, True),
        (CALM + "_-_-____-_-_----" + CALM, True),  # bounces
        (CALM + "__" + CALM, False),  # a spike
        (CALM + "_" * 500, False),  # a short
        (CALM + "_" * 500 + CALM, False),  # a short that clears
        ("_" * 50 + CALM, False),  # held from boot
        ("_" * 50 + CALM + PRESS, True),
        (CALM + PRESS + "_", False),  # a stop takes one reading
        (CALM + PRESS + "_" * 150 + CALM, False),
        (CALM + PRESS + (PRESS + "-" * 40) * 2, False),  # hammering
        (CALM + PRESS + (PRESS + "-" * 40) * 9, False),
        (CALM + PRESS + PRESS + CALM + PRESS, True),
    ],
)
def test_the_start_button(readings, armed):
    assert Panel().play("start", readings).armed == armed


@pytest.mark.parametrize(
    ("readings", "percent"),
    [
        (CALM + "_" * 500, 5),
        (CALM + "_-_-____-_-_" + CALM, 5),
        (CALM + "__" + CALM, 0),
        ("_" * 500, 0),
        (CALM + (PRESS + "---") * 3, 15),
        (CALM + (PRESS + "---") * 30, 100),
    ],
)
def test_plus_gives_one_step_a_press(readings, percent):
    assert Panel().play("plus", readings).gate.intensity_percent == percent


def test_minus_acts_on_its_first_reading():
    panel = Panel()
    panel.play("plus", CALM + PRESS)
    assert panel.play("minus", "_").gate.intensity_percent == 0


def test_a_trip_takes_one_press_to_acknowledge_and_another_to_start():
    panel = Panel()
    panel.play("start", CALM + PRESS)
    engine = panel.play("stop_circuit", "-_")
    assert (engine.state, engine.reason) == (TRIPPED, reasons.STOP_CIRCUIT)
    assert panel.play("start", CALM + PRESS + CALM).state == IDLE
    assert panel.play("start", PRESS).armed


def test_a_low_battery_refuses_to_arm():
    panel = Panel(battery_pin=35)
    panel.battery_uv = 1_749_000
    assert panel.play("start", "-" * 6 + PRESS).reason == reasons.LOW_BATTERY


def test_a_battery_trips_when_it_stays_low_but_not_for_a_dip():
    panel = Panel(battery_pin=35)
    panel.play("start", CALM + PRESS)
    for battery_uv, readings in [(1_500_000, 20), (1_750_000, 50), (1_500_000, 20)]:
        panel.battery_uv = battery_uv
        assert panel.play("start", "-" * readings).armed
    assert panel.play("start", "-" * 10).reason == reasons.LOW_BATTERY


def test_a_sinking_battery_warns_once_a_minute_before_it_is_low():
    panel = Panel(battery_pin=35)
    mode = panel.play("start", CALM + PRESS).mode
    assert not mode.warning
    panel.battery_uv = 1_800_000
    for readings, warned in ((40, True), (5900, False), (100, True)):
        mode.warning = False
        assert (panel.play("start", "-" * readings).armed, mode.warning) == (True, warned)


def test_a_low_battery_does_not_hide_a_fault_that_cannot_wait():
    panel = Panel(battery_pin=35)
    panel.battery_uv, panel.fault = 1_000_000, reasons.ELECTRODE
    assert panel.play("start", CALM + PRESS).reason == reasons.ELECTRODE


@pytest.mark.parametrize(("readings", "counts"), [("_", False), ("__", True)])
def test_on_a_slow_board_a_press_is_no_longer_and_one_reading_is_still_a_spike(readings, counts):
    played = CALM + readings + "---"
    assert Panel().play("start", played, 20).armed == counts
    assert Panel().play("plus", played, 20).gate.intensity_percent == 5 * counts
