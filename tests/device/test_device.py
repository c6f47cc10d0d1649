"""What a Device can do, judged at the electrodes and in the log."""

import hmac
import itertools
import threading

import pytest

import stimloop
from stimcore import records
from stimcore.modes.cycling.mode import Cycling
from stimcore.wire import link as wire
from stimcore.wire import log as log_wire
from stimloop import starters
from stimloop.bench.bench import KEY
from stimloop.bench.runtimes import MicroPython
from stimloop.device.transport import RefusedError
from stimloop.files.log import parse_log
from stimloop.workflows.device import Device
from stimloop.workflows.verification import verify
from support.boards import connected, last_pulse_s, powered, pulses_during, transport
from support.runs import starter


def commands(log, kind):
    logged = [each for boot in parse_log(log).boots for each in boot.of_kind(log_wire.COMMAND)]
    return [each.fields[1:] for each in logged if each.fields[0] == kind]


@pytest.mark.parametrize(
    ("line", "runtime"),
    [(23, None), (247, None), ("usb", None), (23, MicroPython), ("usb", MicroPython)],
)
def test_a_ride_from_start_to_verified_log(line, runtime, tmp_path):
    with connected(line, runtime=runtime and runtime()) as (device, live):
        assert device.profile == live.bench.profile
        assert (device.status().state, device.status().reason) == ("idle", "")
        device.set_intensity(25)
        assert device.start().armed
        seen = list(device.watch(5))
        device.mark(7)
        device.stop()
        stopped_s = live.bench.now_s
        live.wait(1.5)
        device.pull(tmp_path / "ride.slog")
        assert (tmp_path / "ride.slog").read_bytes() == live.bench.log()
        assert last_pulse_s(live) < stopped_s + 0.05

    assert max(pulse.current_ma for pulse in live.bench.pulses) == 40
    assert max(status.current_ma[1] for status in seen) == 40
    assert 48 <= len(seen) <= 52
    assert min(status.signals["thigh_left_deg"] for status in seen) == pytest.approx(-50, abs=1)
    assert seen[-1].gauges["cadence_rpm"] == pytest.approx([50, 50], abs=3)
    assert verify(tmp_path / "ride.slog") == []
    assert commands(live.bench.log(), records.MARK) == [(records.MARK_EVENT, 7)]


def test_a_test_burst_reports_even_the_shortest_and_refuses_less_than_a_step():
    with connected(247, starter(limits={"max_burst_ms": 200})) as (device, live):
        with pytest.raises(RefusedError, match="the stimulator's step"):
            device.test_burst(1, 0.2)
        for current_ma in (10, 12, 14, 16):
            before = len(live.bench.pulses)
            seen_ma = device.test_burst(1, current_ma)
            assert seen_ma == max(pulse.current_ma for pulse in live.bench.pulses[before:])


def test_the_signature_is_the_standard_hmac():
    for size in (0, 17, 63, 64, 200):
        message = bytes(range(size))
        assert wire.Signer(KEY).sign(message) == hmac.digest(KEY, message, "sha256")[:16]


def test_readings_of_every_tick_come_while_disarmed():
    with connected(23) as (device, _):
        times_ms = [status.reading.time_ms for status in device.watch(2, interval_ms=10)]
    assert max(b - a for a, b in itertools.pairwise(times_ms[5:])) <= 12


def test_a_ride_goes_on_when_the_link_drops_and_reconnecting_changes_nothing():
    with powered() as live:
        with Device(transport(live, 247), KEY) as device:
            device.start()
        assert pulses_during(live, 5)
        with Device(transport(live, 23), KEY) as device:
            assert device.status().armed
            device.stop()
        with Device(transport(live, 23), KEY) as device:
            assert device.status().state == "idle"
        assert not pulses_during(live, 3)


@pytest.mark.parametrize("line", [247, "usb"])
@pytest.mark.parametrize("ending", ["frozen", "closed", "replaced"])
def test_a_supervised_run_trips_within_a_second_of_its_host(line, ending):
    with connected(line) as (device, live):
        device.start(supervised=True)
        assert all(status.supervised for status in itertools.islice(device.supervise(), 40))
        lost_s = live.bench.now_s
        if ending != "frozen":
            device.close()
        if ending == "replaced":  # whose heartbeats must not keep it alive
            other = transport(live, line)
            other.open(1)
            for _ in range(20):
                other.beat()
                live.wait(0.1)
            other.close()
        live.wait(3)
        assert lost_s - 0.5 < last_pulse_s(live) < lost_s + 1
        with Device(transport(live, "usb"), KEY) as again:
            assert (again.status().state, again.status().reason) == ("tripped", "host_lost")
            with pytest.raises(RefusedError, match="went silent"):
                again.start()


def test_a_test_burst_climbs_at_the_ramp_on_one_channel_and_leaves_nothing_armed(tmp_path):
    with connected() as (device, live):
        assert device.test_burst(2, 10) == 10
        gentle = list(live.bench.pulses)
        assert device.test_burst(1, 70) == 70
        strong = live.bench.pulses[len(gentle) :]
        assert (device.status().state, device.status().intensity_percent) == ("idle", 0)
        assert not pulses_during(live, 2)
        with pytest.raises(RefusedError, match="up to 100 mA"):
            device.test_burst(1, 101)
        with pytest.raises(RefusedError, match="no channel 3"):
            device.test_burst(3, 10)
        device.pull(tmp_path / "log")
    assert {(pulse.channel, pulse.current_ma) for pulse in gentle} == {(2, 10)}
    assert gentle[-1].time_s - gentle[0].time_s == pytest.approx(0.7, abs=0.06)
    assert {pulse.channel for pulse in strong} == {1}
    assert max(pulse.current_ma for pulse in strong) == 70
    assert all(p.current_ma <= 21 + 20 * (p.time_s - strong[0].time_s) for p in strong)
    assert verify(tmp_path / "log") == []


@pytest.mark.parametrize("button", ["start", "minus", "plus"])
def test_any_button_ends_a_test_burst(button):
    with connected() as (device, live):
        pressed_s = live.bench.now_s + 0.6
        live.bench.press(button, pressed_s)
        assert device.test_burst(1, 100) < 40
        assert last_pulse_s(live) < pressed_s + 0.08
        assert device.status().intensity_percent == 0


@pytest.mark.parametrize(("position", "current_ua"), [(0, 100_001), (2, 9000), (-1, 9000), (0, 0)])
def test_the_board_itself_ignores_an_impossible_test_burst(position, current_ua):
    with connected() as (device, live):
        device.connection.ask(records.TEST_BURST, position, current_ua)
        assert device.status().state == "idle"
        live.wait(0.5)
        assert not live.bench.pulses


def test_windows_balance_and_cadence_change_during_a_ride(tmp_path):
    def phases_percent(pulses):
        return [100 * (p.time_s * 50 / 60 % 1) for p in pulses if p.channel == 1]

    profile = starter(cycling={"muscle_delay_ms": 0})
    with connected(profile=profile) as (device, live):
        device.set_intensity(25)
        device.start()
        live.wait(5)
        assert min(phases_percent(pulses_during(live, 3))) > 45
        device.adjust(windows={1: (10, 30)}, balance_percent=-50)
        live.wait(1.5)
        pulses = pulses_during(live, 3)
        assert 5 < min(phases_percent(pulses)) < max(phases_percent(pulses)) < 35
        assert max(p.current_ma for p in pulses if p.channel == 2) <= 32
        with pytest.raises(RefusedError, match="5 to 75"):
            device.adjust(windows={1: (10, 11)})
        with pytest.raises(RefusedError, match="no cadence control"):
            device.adjust(target_rpm=40)
        device.stop()
        device.pull(tmp_path / "log")
    assert verify(tmp_path / "log") == []


@pytest.mark.parametrize("line", [23, "usb"])
def test_configuring_restarts_the_board_and_keeps_checks_only_for_the_same_wiring(line):
    with connected(line) as (device, live):
        assert device.configure(starter(channels={"max_ma": 30})).reason == ""
        device.set_intensity(100)
        device.start()
        assert max(pulse.current_ma for pulse in pulses_during(live, 5)) == 30
        with pytest.raises(RefusedError, match="during a run"):
            device.configure(starter())
        device.stop()

        another = starter() | {"participant": "Zoë"}
        assert device.configure(another).reason == "not_checked"
        assert device.profile == another
        with pytest.raises(RefusedError, match="first-use checks"):
            device.start()
        live.bench.press("start", live.bench.now_s + 1.5)
        assert not pulses_during(live, 5)
        assert device.status().reason == "not_checked"
        device.stop()
        assert device.test_burst(1, 20) == 20
        assert device.configure(another, checked=True).reason == ""


def test_the_board_validates_a_profile_itself():
    with connected() as (device, _):
        device.connection.ask(wire.UPLOAD, 0, 0, b'{"mode": "emg"}')
        with pytest.raises(RefusedError, match="missing"):
            device.connection.ask(wire.SAVE, 15, 1)
        assert device.start().armed


def test_sync_edges_are_logged_within_a_tick():
    with connected(profile=starter(board={"sync_pin": 23})) as (_, live):
        bench = live.bench
        edges_s = [bench.now_s + 0.5, bench.now_s + 0.537]
        bench.press("sync", edges_s[0], 0.037)
        live.wait(2)
        (boot,) = parse_log(bench.log()).boots
    booted_s = bench.body_time_s(bench.board.time_us_of(boot.header["started_ticks_ms"]))
    marks = boot.of_kind(log_wire.COMMAND)
    assert [mark.fields[1:] for mark in marks] == [(records.MARK_SYNC, 0), (records.MARK_SYNC, 1)]
    for mark, edge_s in zip(marks, edges_s, strict=True):
        assert booted_s + boot.time_ms[mark.step] / 1000 == pytest.approx(edge_s, abs=0.01)


@pytest.mark.real_time
def test_another_thread_can_stop_a_test_burst_in_real_time():
    with stimloop.Device.bench(starters.path_of("cycling")) as device:
        stopper = threading.Timer(0.7, device.stop)
        stopper.start()
        assert device.test_burst(1, 100) < 100
        stopper.join()


def test_a_mode_that_stays_busy_delays_no_stop_on_the_cable(monkeypatch):
    monkeypatch.setattr(Cycling, "busy", property(lambda _: True, lambda *_: None), raising=False)
    with powered() as live:
        live.bench.press("start", live.bench.now_s + 1)
        assert pulses_during(live, 5)
        for _ in range(200):
            if live.bench.now_s - last_pulse_s(live) < 0.01:
                break
            live.wait(0.01)
        asked_s = live.bench.now_s
        live.bench.board.console.type(b"#stop\n")
        live.wait(2)
        assert asked_s - 0.01 < last_pulse_s(live) < asked_s + 0.15


@pytest.mark.parametrize("line", [23, "usb"])
def test_at_50_hz_a_recording_keeps_up_and_a_stop_takes_under_150_ms(line, tmp_path):
    stimulator = {"model": "rehamove3", "frequency_hz": 50}
    profile = starter(stimulator=stimulator, channels={"on_percent": 20, "off_percent": 90})
    with connected(line, profile) as (device, live):
        device.start()
        recording = device.record(tmp_path / "log")
        *_, status = itertools.islice(recording, 100)
        assert status.time_s < 14
        assert len(live.bench.log()) - (tmp_path / "log").stat().st_size <= 512
        asked_s = live.bench.now_s
        device.stop()
        recording.close()
        assert asked_s - 0.03 < last_pulse_s(live) < asked_s + 0.15
