"""Strangers, replays, cuts and a bad radio, all against the virtual board."""

import itertools
import random

import pytest

from stimboard.link.storage import MANIFEST_FILE
from stimcore import records
from stimcore.wire import link as wire
from stimloop.bench.bench import KEY
from stimloop.bench.fakes import _calls as calls
from stimloop.bench.laptop import Laptop
from stimloop.bench.runtimes import MicroPython
from stimloop.device import protocol
from stimloop.device.device import Device
from stimloop.device.protocol import Request
from stimloop.device.transport import LinkLostError, RefusedError
from stimloop.files.log import read_log
from stimloop.model.errors import InputError
from stimloop.modes.faults import Injection
from stimloop.workflows.verification import verify
from support.boards import connected, last_pulse_s, powered, pulses_during, transport
from support.runs import ride

MTUS = [23, 247]


def line_for(device, kind, target=0, argument=0, *, counter=1000, age_ms=0, key=KEY):
    connection = device.connection
    request = Request(counter, connection.seen_ms - age_ms, kind, target, argument)
    return request.line(key, bytes.fromhex(connection.greeting["nonce"]))


def deliver(device, *lines):
    """Return the state and the intensity after these have arrived."""
    for line in lines:
        device.connection.transport.send(line)
        list(device.watch(0.12))
    status = device.status()
    return status.state, status.intensity_percent


@pytest.mark.parametrize("line", [*MTUS, "usb"])
def test_only_a_whole_fresh_signed_command_is_obeyed_and_only_once(line):
    with connected(line) as (device, _):
        raise_it = (records.SET_INTENSITY, 0, 80)
        assert deliver(device, line_for(device, *raise_it, key=bytes(32))) == ("idle", 0)
        assert deliver(device, line_for(device, *raise_it, counter=1)) == ("idle", 0)
        for size in (1, 5, 20, 24, 40, 43):
            assert deliver(device, line_for(device, *raise_it)[:size] + b"\n") == ("idle", 0)
        for at in range(1, 44, 3):
            flipped = bytearray(line_for(device, *raise_it))
            flipped[at] = ord("A") + (flipped[at] == ord("A"))
            assert deliver(device, bytes(flipped)) == ("idle", 0)
        late = line_for(device, *raise_it, counter=999)
        list(device.watch(2.1))
        assert deliver(device, late) == ("idle", 0)

        genuine = line_for(device, *raise_it)
        assert deliver(device, genuine[:20], genuine) == ("idle", 80)
        lower = line_for(device, records.SET_INTENSITY, 0, 10, counter=1001)
        assert deliver(device, lower, genuine) == ("idle", 10)


@pytest.mark.parametrize("line", [23, "usb"])
def test_a_start_cannot_overtake_a_stop_or_outlive_its_session(line):
    with connected(line) as (device, live):
        start = line_for(device, records.START)
        assert deliver(device, protocol.STOP, start) == ("idle", 0)

        start = line_for(device, records.START, counter=1001)
        assert deliver(device, start)[0] != "idle"
        live.bench.press("start", live.bench.now_s + 0.01)
        assert deliver(device, b"\n", start, start) == ("idle", 0)

        start = line_for(device, records.START, counter=1002)
        device.close()
        with Device(transport(live, line), KEY) as again:
            assert deliver(again, start) == ("idle", 0)


def test_a_stranger_can_stop_the_board_but_not_keep_its_radio():
    with powered() as live:
        with Device(transport(live, 247), KEY) as device:
            device.start()
        with pytest.raises(LinkLostError, match="another key"):
            Device(transport(live, 247), bytes(32))
        with pytest.raises(InputError, match="not paired"):
            Device(transport(live, 247))
        assert pulses_during(live, 3)

        stranger = Laptop(live.bench, key=bytes(32))
        stranger.connect(lambda: stranger.send(protocol.STOP))
        live.wait(0.5)
        assert not pulses_during(live, 10)
        assert b"key" not in stranger.frames[0].body
        assert not live.bench.board.radio.connected


@pytest.mark.parametrize("fault", ["link-lost", "stranger", "command-replayed"])
def test_the_link_faults_of_sim_leave_the_run_as_it_was(fault):
    run, bench = ride(8, faults=[Injection(fault, 4)])
    assert bench.board.radio.connected
    assert not run.trips
    assert run.pulses.current_ma.max() == 60
    assert run.pulses.time_s[-1] > 7.5


@pytest.mark.parametrize(("line", "runtime"), [(23, None), ("usb", None), (247, MicroPython)])
def test_rubbish_never_crashes_a_run(line, runtime):
    rng = random.Random(0)
    with connected(line, runtime=runtime and runtime()) as (device, live):
        device.start()
        counter = itertools.count(1000)
        for _ in range(25):
            rubbish = rng.randbytes(rng.choice([3, 50, 400])).replace(b"\x03", b"")
            numbers = [rng.choice([-(2**31), -1, 0, 1, 7, 2**20, 2**31 - 1]) for _ in range(2)]
            kind = rng.choice([0, 5, 6, 7, 16, 17, 18, 19, 20, 32, 34, 255])
            device.connection.transport.send(rubbish + b"\n")
            live.wait(0.05)
            device.connection.transport.send(
                line_for(device, kind, *numbers, counter=next(counter))
            )
            live.wait(0.05)
        live.wait(1)
        assert pulses_during(live, 1.5)


@pytest.mark.parametrize(("mtu", "loss"), [(23, 0.05), (247, 0.3)])
def test_a_recording_is_whole_despite_lost_notifications_and_full_buffers(mtu, loss, tmp_path):
    path = tmp_path / "ride.slog"
    with connected(mtu) as (device, live):
        radio = live.bench.board.radio
        radio.loss, radio.buffers, radio.packets_per_event = loss, 2, 2
        device.set_intensity(30)
        device.start()
        for status in device.record(path, 25):
            assert (
                abs(status.signals["thigh_left_deg"] + status.signals["thigh_right_deg"] + 60) < 3
            )
            if status.armed and status.time_s > 24:
                device.stop()
        assert radio.refused > 20
        assert live.bench.log().startswith(path.read_bytes())
        assert last_pulse_s(live) > 20
    assert verify(path) == []
    assert read_log(path).boots[0].time_ms[-1] > 25_000


def test_readings_that_find_no_room_are_counted_and_control_goes_on():
    with connected(23) as (device, live):
        device.start()
        assert list(device.watch(3))[-1].dropped == 0
        live.bench.board.radio.silent = True
        assert len(pulses_during(live, 2.4)) > 50
        live.bench.board.radio.silent = False
        assert 15 <= list(device.watch(1))[-1].dropped <= 24


@pytest.mark.parametrize("line", [*MTUS, "usb"])
def test_a_board_that_vanishes_is_an_error_within_5_s_and_the_recording_is_kept(line, tmp_path):
    path = tmp_path / "ride.slog"
    with connected(line) as (device, live):
        bench = live.bench

        def vanish():
            bench.board.radio.silent, bench.board.console.listener = True, None

        device.start()
        vanished_s = bench.now_s + 6
        bench.at(vanished_s, vanish)
        with pytest.raises(LinkLostError, match="connect again"):
            list(device.record(path))
        assert bench.now_s - vanished_s < 5
    (boot,) = read_log(path).boots
    booted_s = bench.body_time_s(bench.board.time_us_of(boot.header["started_ticks_ms"]))
    assert vanished_s - (booted_s + boot.time_ms[-1] / 1000) < 1.2


def test_other_protocols_are_refused_by_name(monkeypatch):
    with powered() as live:
        laptop = transport(live, "usb")
        greeting = wire.Frame(wire.GREETING, b'{"protocol": 2, "release": "9.0"}', 100)
        greeting.seal(0)
        monkeypatch.setattr(laptop, "receive", lambda _: bytes(greeting.words))
        with pytest.raises(InputError, match=r"9\.0, cannot talk to this one"):
            Device(laptop, KEY)


def test_frames_are_found_however_the_stream_is_split_and_never_spliced():
    frames = []
    for time_ms in (10, 20, 30):
        frame = wire.Frame(wire.READING, bytes([0x5A, 0xA5] * 13 + [40 - time_ms, 0]), 20)
        frame.seal(time_ms)
        frames.append(bytes(frame.words))
    stream = b"boot messages\r\n".join(frames)
    for at in range(len(stream)):
        reader = protocol.FrameReader()
        found = [*reader.feed(stream[:at]), *reader.feed(stream[at:])]
        assert [frame.time_ms for frame in found] == [10, 20, 30]
    spliced = frames[0][:20] + frames[1][20:] + frames[2]
    assert [frame.time_ms for frame in protocol.FrameReader().feed(spliced)] == [30]


def test_a_stop_voids_a_start_that_is_still_looking_at_the_board():
    with connected() as (device, live):
        look = device.settled

        def look_and_be_stopped():
            device.stop()
            return look()

        device.settled = look_and_be_stopped
        for arm in (device.start, lambda: device.test_burst(1, 10)):
            with pytest.raises(RefusedError, match="after a stop"):
                arm()
        assert not pulses_during(live, 3)


def test_a_board_that_runs_out_of_memory_at_boot_is_told_apart():
    with powered() as live:
        console = live.bench.board.console
        live.bench.board.handlers[calls.CONSOLE_WRITE] = lambda *_: 0
        said = b'  File "main.py"\r\nMemoryError: memory allocation failed\r\n>>> '
        live.bench.timeline.after(100_000, lambda: console.listener(said))
        with pytest.raises(InputError, match="Freeze the firmware"):
            Device(transport(live, "usb"), KEY)


@pytest.mark.parametrize("manifest", [b"", b"end of another build", b"end 1234", b"- absent.mpy"])
def test_a_board_whose_manifest_is_cut_or_foreign_will_not_arm(manifest):
    with connected(prepare=lambda b: b.disk_files.update({MANIFEST_FILE: manifest})) as (device, _):
        assert device.status().reason == "bad_deployment"
