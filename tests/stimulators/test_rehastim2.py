import random
import subprocess
import sys

import numpy as np
import pytest

from stimcore import reasons
from stimcore.wire import sciencemode2 as wire
from stimloop.bench.stimulators.rehastim2 import RehaStim2
from support.stimulators import Wired, frames_in, pty_pair, serve

ONE_SHOT = (wire.INIT_LIST, wire.one_shot_list(0b101))
PULSES = (wire.START_LIST, bytes([0, 1, 44, 20] * 2))


def talk(*commands, gap_us=30_000):
    """Return a device and what it answered, without sequence numbers."""
    device, encoder = RehaStim2(random.Random(0)), wire.Encoder()
    device.outbox.clear()
    for step, command in enumerate([(wire.INIT_ACK, b"\0"), *commands]):
        device.receive(encoder.frame(step, *command), step * gap_us)
    device.advance(len(commands) * gap_us + 30_000)
    return device, [tuple(body[1:]) for body, _ in frames_in(wire.Receiver(), device.outbox)]


@pytest.mark.parametrize(
    ("commands", "answer"),
    [
        ([PULSES], (33, wire.WRONG_MODE)),
        ([ONE_SHOT, ONE_SHOT], (31, wire.WRONG_MODE)),
        ([ONE_SHOT, (wire.SINGLE_PULSE, bytes([0, 1, 44, 20]))], (37, wire.WRONG_MODE)),
        ([ONE_SHOT, (wire.START_LIST, bytes([0, 1, 44, 20]))], (33, wire.PARAMETER_ERROR)),
        ([ONE_SHOT, (wire.START_LIST, bytes([0, 1, 44, 132] * 2))], (33, wire.PARAMETER_ERROR)),
        ([ONE_SHOT, (wire.START_LIST, bytes([0, 1, 245, 20] * 2))], (33, wire.PARAMETER_ERROR)),
        ([ONE_SHOT, (wire.GET_MODE,)], (11, wire.OK, wire.MODE_INITIALISED)),
        ([(95,)], (wire.UNKNOWN_COMMAND, 95)),
    ],
)
def test_the_device_is_strict(commands, answer):
    device, answers = talk(*commands)
    assert (answers[-1], device.deliveries) == (answer, [])


def test_the_device_takes_one_command_at_a_time():
    assert talk(ONE_SHOT, PULSES, gap_us=5000)[1] == [(33, wire.BUSY), (31, wire.OK)]


def test_a_one_shot_list_runs_once_with_a_slot_for_each_channel():
    device, _ = talk(ONE_SHOT, PULSES)
    device.advance(1_000_000)
    first, second = device.deliveries
    assert (first.channel, second.channel, second.time_us - first.time_us) == (1, 3, 1500)
    assert 70_000 <= first.time_us <= 84_000


def test_a_continuous_list_runs_on_until_the_watchdog_expires():
    device, _ = talk((wire.INIT_LIST, bytes([0, 0b101, 0, 13, 0, 48, 0])), PULSES)
    device.advance(5_000_000)
    assert device.deliveries[-1].time_us == pytest.approx(60_000 + 1_200_000, abs=25_000)
    assert not device.connected


@pytest.mark.parametrize(
    ("inject", "reason"),
    [
        (RehaStim2.press_switch, reasons.STIMULATOR_SWITCH),
        (RehaStim2.fail_module, reasons.STIMULATOR_FAILED),
    ],
)
@pytest.mark.parametrize("currents_ma", [(20, 20), ()])
@pytest.mark.parametrize("lost", [0, 1])
def test_the_driver_notices_an_error_even_if_its_frame_is_lost(inject, reason, currents_ma, lost):
    wired = Wired("rehastim2").connected()
    wired.run(0.2, *currents_ma)
    wired.device.replies_to_lose = lost
    inject(wired.device)
    wired.run(0.2, *currents_ma)
    assert wired.driver.fault if lost else wired.driver.fault == reason


@pytest.mark.parametrize(("count", "fault"), [(2, reasons.NONE), (3, reasons.STIMULATOR_REFUSED)])
def test_the_third_busy_reply_in_a_row_trips(count, fault):
    wired = Wired("rehastim2").connected()
    wired.run(0.2, 20, 20)
    wired.device.commands_to_refuse = count
    wired.run(0.2, 20, 20)
    assert (wired.driver.fault, wired.driver.skipped) == (fault, count)


def test_the_driver_does_not_guess_between_two_electrodes():
    wired = Wired("rehastim2").connected()
    wired.device.detach_electrode(2)
    wired.run(0.2, 20, 20)
    assert (wired.driver.fault, wired.driver.fault_channel) == (reasons.ELECTRODE, 0)


CLIENT = """
import sys, time
from pysciencemode import Channel, Device, Modes, Rehastim2

stimulator = Rehastim2(sys.argv[1])
channels = [
    Channel(mode=Modes.SINGLE, no_channel=number, amplitude=current, pulse_width=width,
            device_type=Device.Rehastim2)
    for number, current, width in [(2, 10, 240), (7, 36, 385)]
]
stimulator.init_channel(stimulation_interval=25, list_channels=channels)
stimulator.start_stimulation()
time.sleep(0.4)
stimulator.end_stimulation()
stimulator.disconnect()
stimulator.close_port()
"""


def test_pysciencemode_drives_the_virtual_device():
    device = RehaStim2(random.Random(0))
    with pty_pair() as (descriptor, name):
        client = subprocess.Popen([sys.executable, "-c", CLIENT, name])
        serve(device, descriptor, client)
    assert client.returncode == 0
    assert {pulse[1:4] for pulse in device.deliveries} == {(2, 10, 240), (7, 36, 385)}
    assert set(np.diff([p.time_us for p in device.deliveries if p.channel == 2])) == {25_000}
    assert device.mode == wire.MODE_START
