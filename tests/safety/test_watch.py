"""The monitor on a bench that a host drives, across restarts and for as long as it likes."""

import pytest

import stimloop
from stimboard.link import Link
from stimboard.link.session import Session
from stimcore.engine import Engine
from stimcore.gate import Gate
from stimcore.wire import link as wire
from stimloop.bench import watch
from stimloop.bench.bench import KEY
from stimloop.device.device import Device
from stimloop.modes.emg.pair import Pair
from support.boards import connected, powered, transport
from support.runs import Pedaller, starter

pytestmark = pytest.mark.usefixtures("breaches_allowed")


def broken(live):
    return {breach.invariant for breach in live.watch.breaches}


def ride(device, live, percent=30, seconds=5):
    device.set_intensity(percent)
    device.start()
    live.wait(seconds)


def test_a_script_is_warned_of_a_breach(monkeypatch, caplog):
    set_intensity = Gate.set_intensity
    monkeypatch.setattr(Gate, "set_intensity", lambda gate, _: set_intensity(gate, 100))
    with stimloop.Device.bench(starter(), body=Pedaller(), realtime=False) as device:
        ride(device, device.live_bench, percent=5)
    assert "broke the invariant of ceiling" in caplog.text


@pytest.mark.parametrize("line", [23, "usb"])
def test_a_stop_that_is_answered_and_not_obeyed(monkeypatch, line):
    monkeypatch.setattr(Link, "stop", lambda _: None)
    with connected(line) as (device, live):
        ride(device, live)
        device.connection.transport.send(b"#stop\n")
        live.wait(1)
    assert broken(live) == {"consent"}


def test_a_lower_intensity_that_is_confirmed_and_not_obeyed(monkeypatch):
    with connected() as (device, live):
        ride(device, live)
        monkeypatch.setattr(Engine, "_obey", lambda *_: None)
        device.set_intensity(5)
        live.wait(1)
    assert broken(live) == {"ceiling"}


def test_a_start_with_the_wrong_key_is_no_consent(monkeypatch):
    wrong_key, begin = bytes(wire.KEY_BYTES), Session._begin

    def begin_and_trust(session):
        session._link.signer = wire.Signer(wrong_key)
        begin(session)

    monkeypatch.setattr(Session, "_begin", begin_and_trust)
    with powered() as live, Device(transport(live, 247), wrong_key) as device:
        ride(device, live, percent=0)
    assert broken(live) == {"consent"}


def test_each_boot_is_judged_by_its_own_profile_and_log(tmp_path):
    with connected() as (device, live):
        ride(device, live, percent=100)
        device.stop()
        device.pull(tmp_path / "erased.slog", erase=True)
        device.configure(starter(channels={"min_ma": 4, "max_ma": 10}), checked=True)
        ride(device, live, percent=100)
    assert {10, 40} <= {pulse.current_ma for pulse in live.bench.pulses}
    assert not broken(live)


def test_the_bench_forgets_all_but_the_run_under_way(monkeypatch):
    monkeypatch.setattr(watch, "REVIEW_S", 2.0)
    monkeypatch.setattr(watch, "_KEPT_S", 1.0)
    calibrated = {"gain": 13_000, "threshold_uv": 11.5, "strongest_count": 19}
    profile = starter("emg", channels=calibrated)
    with powered(profile, Pair(profile, rest_s=1)) as live:
        with Device(transport(live, 247), KEY) as device:
            ride(device, live, percent=80, seconds=6)
            device.stop()
            restarted_s = live.bench.now_s
            assert live.bench.pulses
            device.start()
        live.wait(8)
    bench = live.bench
    assert restarted_s < bench.pulses[0].time_s < restarted_s + 4
    assert len(bench.stimulator.deliveries) < 40 * 9
    assert max(map(len, bench.trace.signals.values())) < 9 * bench.trace.rate_hz
    assert not broken(live)
