"""ScienceMode 3 and 4: the codec, the virtual devices, and what only their drivers do."""

import random
import struct
import subprocess
import sys

import numpy as np
import pytest

from stimcore import reasons
from stimcore.records import Dose
from stimcore.wire import sciencemode3 as wire
from stimcore.wire.pulse_frames import PulseFrames
from stimloop.bench import stimulators as devices
from support.stimulators import Wired, frames_in, pty_pair, serve, vectors

PULSE = [(250, 20), (100, 0), (250, -20)]


def packed(points):
    return b"".join(struct.pack(">I", us << 20 | int(2 * ma + 300) << 10) for us, ma in points)


def low_pulse(points, channel=0, connector=0, execute=1):
    config = execute << 7 | channel << 5 | connector << 4 | max(0, len(points) - 1)
    return bytes([config]) + packed(points)


def mid_update(channels):
    data = bytes([sum(1 << each["channel"] for each in channels)])
    for each in channels:
        fine, points = each.get("fine", 0), each["points"]
        period = int(each["period_ms"] * (2 << fine)) << 1 | fine
        data += struct.pack(">BH", len(points) - 1 << 4 | each["ramp"], period) + packed(points)
    return data


def words(*values):
    return struct.pack(f">{len(values)}H", *values)


def data_of(fields):
    """Lay a vector's fields out as the protocol descriptions do."""
    given = dict(list(fields.items())[3:])
    if fields["cmd"] == wire.LOW_INIT:
        return bytes([given["high_voltage"] << 1 | given.get("measurement", 0) << 4])
    if fields["cmd"] == wire.LOW_PULSE:
        return low_pulse(**given)
    if fields["cmd"] == wire.MID_INIT:
        return bytes([given.get("stop_on_error", 0)])
    if fields["cmd"] == wire.MID_UPDATE:
        return mid_update(**given)
    layouts = {
        "connector": lambda value: bytes([value << 4 | given["channel"]]),
        "running": lambda value: bytes([value << 4 | given["electrode_error_mask"]]),
        "channel": lambda _: b"",
        "electrode_error_mask": lambda _: b"",
        "channel_state": lambda s: bytes(a | b << 4 for a, b in zip(s[::2], s[1::2], strict=True)),
        "device_id": str.encode,
        "firmware": bytes,
        "protocol": bytes,
        "trailing_zero_bytes": bytes,
        "hash": lambda value: value.to_bytes(4),
        "millivolts": words,
        "sampling_us": words,
        "samples": lambda values: words(*values),
    }
    return b"".join(layouts.get(name, int.to_bytes)(value) for name, value in given.items())


@pytest.mark.parametrize("version", [3, 4])
def test_every_known_frame_is_encoded_and_is_decoded_however_it_is_split(version):
    encoder, receiver = wire.Encoder(590), wire.Receiver()
    for vector in vectors(version):
        fields, frame = vector["fields"], bytes.fromhex(vector["hex"])
        data = data_of(fields)
        assert encoder.frame(fields["seq"], fields["cmd"], data) == frame, vector["name"]
        body = words(fields["seq"] << 10 | fields["cmd"]) + data
        for at in range(len(frame)):
            assert frames_in(receiver, frame[:at], frame[at:]) == [(body, True)], vector["name"]


def fast_frames(index, usual_us):
    """Return a function from a current and a width to the frames that come out."""
    channel = {"number": index + 1, "width_us": usual_us, "max_ma": 125}
    frames = PulseFrames(wire.Encoder(), [channel])

    def emit(current_ua, width_us):
        dose, taken = Dose([width_us], 25_000), []
        dose.current_ua[0] = current_ua
        frames.emit(dose, taken.append)
        return taken

    return emit


@pytest.mark.parametrize("usual_us", [20, 200, 240, 248, 255, 300, 303, 500])
@pytest.mark.parametrize("index", [0, 3, 6])
def test_the_fast_frames_are_the_plain_ones_at_every_current(index, usual_us):
    emit, plain = fast_frames(index, usual_us), wire.Encoder()
    assert emit(499, usual_us) == []
    for steps in range(1, 261):
        for us in (usual_us, 255, usual_us):
            data = low_pulse([(us, steps / 2), (100, 0), (us, -steps / 2)], index & 3, index >> 2)
            assert emit(steps * 500, us) == [plain.frame(index, wire.LOW_PULSE, data)]


def test_a_kept_frame_is_never_another_dose_or_another_channel():
    drives = ["current", "width", "current", "width"]
    channels = [
        {"number": index + 1, "width_us": 240, "max_ma": 125, "drive": drive}
        for index, drive in enumerate(drives)
    ]
    frames, plain, rng = PulseFrames(wire.Encoder(), channels), wire.Encoder(), random.Random(0)
    dose, taken = Dose([240] * 4, 25_000), []
    for _ in range(2000):
        dose.current_ua[rng.randrange(4)] = rng.choice([0, 20_000, 20_500, 90_000, 130_000])
        dose.width_us[rng.randrange(4)] = rng.choice([240, 240, 100, 255])
        taken.clear()
        frames.emit(dose, lambda frame: taken.append(bytes(frame)))
        doses = enumerate(zip(dose.current_ua, dose.width_us, strict=True))
        assert taken == [bytes(plain.pulse(index, ua, us)) for index, (ua, us) in doses if ua]


@pytest.mark.parametrize(("us", "ua"), [(19, 500), (501, 500), (300, -1), (300, 130_500)])
def test_a_pulse_out_of_range_is_never_packed(us, ua):
    with pytest.raises(ValueError, match="out of range"):
        fast_frames(0, 300)(ua, us)


@pytest.fixture(params=["rehamove3", "p24"])
def model(request):
    return request.param


LOW_INIT = (wire.LOW_INIT, b"\0")
MID_INIT = (wire.MID_INIT, b"\0")
LOW_PULSE = (wire.LOW_PULSE, low_pulse(PULSE))
TRAIN = (wire.MID_UPDATE, mid_update([{"channel": 1, "ramp": 0, "period_ms": 25, "points": PULSE}]))


def talk(device, *commands, at_us=0, gap_us=50_000):
    """Return the results with which the device answers."""
    for step, command in enumerate(commands):
        device.receive(wire.Encoder(100).frame(step, *command), at_us + step * gap_us)
    device.advance(at_us + len(commands) * gap_us + 50_000)
    replies, device.outbox = device.outbox, bytearray()
    return [body[2] for body, _ in frames_in(wire.Receiver(), replies)]


@pytest.fixture
def device(model):
    return devices.create(model, random.Random(0))


@pytest.mark.parametrize(
    ("commands", "result"),
    [
        ([LOW_PULSE], wire.NOT_INITIALISED),
        ([MID_INIT, LOW_PULSE], wire.NOT_INITIALISED),
        ([LOW_INIT, TRAIN], wire.NOT_INITIALISED),
        ([LOW_INIT, (wire.LOW_PULSE, b"\x80" + bytes(4))], wire.PARAMETER_ERROR),
        ([LOW_INIT, (wire.LOW_PULSE, LOW_PULSE[1][:-4])], wire.PARAMETER_ERROR),
        ([MID_INIT, (wire.MID_UPDATE, TRAIN[1][:-1])], wire.PARAMETER_ERROR),
        ([(99,)], wire.NO_SUCH_COMMAND),
    ],
)
def test_the_device_is_strict(device, commands, result):
    assert (talk(device, *commands)[-1], device.deliveries) == (result, [])


def test_the_device_does_not_balance_a_pulse(device):
    talk(device, LOW_INIT, LOW_PULSE, (wire.LOW_PULSE, low_pulse([(250, 20), (250, -19.5)])))
    assert [pulse.balanced for pulse in device.deliveries] == [True, False]


def test_a_backlog_comes_out_as_a_burst_of_ten(device):
    talk(device, LOW_INIT)
    talk(device, *[LOW_PULSE] * 15, at_us=100_000, gap_us=0)
    assert len(device.deliveries) == 10
    assert device.deliveries[-1].time_us < 111_000


def test_mid_level_runs_on_for_two_seconds_and_any_update_resumes_it(device):
    talk(device, MID_INIT, TRAIN)
    device.advance(5_000_000)
    assert len(device.deliveries) == 80
    talk(device, TRAIN, at_us=5_000_000)
    assert len(device.deliveries) > 80


def test_the_driver_ends_a_run_that_another_program_left(model):
    wired = Wired(model)
    wired.sleep_us(100_000)
    talk(wired.device, MID_INIT, TRAIN, at_us=wired.now_us)
    wired.sleep_us(150_000)
    wired.boot()
    wired.connected()
    assert 0 < wired.device.deliveries[-1].time_us < 350_000


def test_replies_that_are_longer_than_documented_are_understood(model):
    """The maker's library builds LOW_INIT's reply with 50 more bytes."""

    def lengthen(data):
        bodies = [body for body, _ in frames_in(wire.Receiver(), data)]
        padded = [(b[0] >> 2, b[1], b[2:] + bytes(50 if b[1] == 1 else 1)) for b in bodies]
        return b"".join(bytes(wire.Encoder(60).frame(*each)) for each in padded)

    wired = Wired(model, numbers=(1, 2, 3, 4))
    wired.inward = lengthen
    wired.connected().run(1, 20, 20, 20, 20)
    assert (wired.driver.fault, wired.driver.skipped) == (reasons.NONE, 0)
    assert len(wired.times_us(4)) == pytest.approx(40, abs=1)


def test_the_driver_names_a_loose_electrode_among_several(model):
    wired = Wired(model, numbers=(4, 1, 2)).connected()
    wired.device.detach_electrode(2)
    wired.run(0.1, 20, 20, 20)
    assert (wired.driver.fault, wired.driver.fault_channel) == (reasons.ELECTRODE, 2)
    assert len(wired.device.deliveries) == 2


@pytest.mark.parametrize("result", range(2, 29))
def test_every_error_result_trips(result):
    wired = Wired("p24").connected()
    wired.device.pulse_result = result
    wired.run(0.05, 20, 20)
    assert wired.driver.fault
    assert wired.driver.sent_count == 1


CLIENT = """
import asyncio, sys
from science_mode_4 import *

async def main():
    connection = SerialPortConnection(sys.argv[1])
    connection.open()
    device = DeviceP24(connection)
    await device.initialize()
    points = [ChannelPoint(240, 12), ChannelPoint(100, 0), ChannelPoint(240, -12)]

    low = device.get_layer_low_level()
    await low.init(LowLevelMode.NO_MEASUREMENT, LowLevelHighVoltageSource.STANDARD)
    low.send_channel_config(True, Channel.BLACK, Connector.GREEN, points)
    while not (reply := low.packet_buffer.get_packet_from_buffer()):
        await asyncio.sleep(0.01)
    print(reply.result.name, Connector(reply.connector).name, Channel(reply.channel).name)
    await low.stop()

    mid = device.get_layer_mid_level()
    await mid.init(False)
    await mid.update([MidLevelChannelConfiguration(True, 0, 25, points)] * 2)
    await asyncio.sleep(0.2)
    data = await mid.get_current_data()
    print([error.name for error in data.channel_error[:2]])
    await mid.stop()

logger().disabled = True
asyncio.run(main())
"""


def test_science_mode_4_drives_the_virtual_p24():
    device = devices.create("p24", random.Random(0))
    device.detach_electrode(2)
    with pty_pair() as (descriptor, name):
        command = [sys.executable, "-c", CLIENT, name]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as client:
            serve(device, descriptor, client)
            said = client.stdout.read().splitlines()
    assert client.returncode == 0
    assert said[-2:] == ["NO_ERROR GREEN BLACK", "['NO_ERROR', 'ELECTRODE_ERROR']"]
    single, *train = device.deliveries
    assert single[1:] == (7, 12, 240, True)
    assert {pulse[1:] for pulse in train} == {(1, 12, 240, True)}
    assert set(np.diff([pulse.time_us for pulse in train])) == {25_000}
    assert device.state == wire.IDLE
