"""The live streams, read by pylsl's own inlets. liblsl is confined to loopback."""

import math
import sys

import numpy as np
import pytest

from stimloop import read_recording
from stimloop.console import lsl
from stimloop.console.desk import Desk
from stimloop.console.folder import Folder
from stimloop.modes.dropfoot.walker import Walker
from stimloop.workflows.device import Device
from support.boards import connected
from support.console import PATIENCE_S, PatientDemo, begin_steady_ride, pinging, until
from support.runs import starter

LOOPBACK_ONLY = """
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {127.0.0.1}
SessionID = stimloop-tests
"""


@pytest.fixture
def pylsl(monkeypatch, tmp_path):
    """liblsl reads its settings once, at its first use, which is here."""
    (tmp_path / "lsl_api.cfg").write_text(LOOPBACK_ONLY)
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lsl_api.cfg"))
    return lsl.library()


def inlet_for(pylsl, name):
    (found,) = pylsl.resolve_byprop("name", name, timeout=PATIENCE_S)
    assert found.session_id() == "stimloop-tests"
    inlet = pylsl.StreamInlet(found, recover=False)
    inlet.open_stream(PATIENCE_S)
    return inlet


def test_a_visit_is_streamed_with_its_labels_states_and_markers(pylsl, tmp_path):
    boards, page = PatientDemo(), object()
    desk = Desk(Folder(tmp_path, demo=True), boards, lsl=True)
    with pinging(desk, page):
        try:
            begin_steady_ride(desk, boards)
            numbers, events = (
                inlet_for(pylsl, boards.device.name + end) for end in ("", "-events")
            )
            info = numbers.info(PATIENCE_S)
            desk.start(page)
            boards.wait_for_burst()
            desk.mark(page, "Zoë")
            until(lambda: desk.visit.status.gauges["cadence_rpm"][0])
            boards.pulses_during(5)  # a run lets only some readings through
            desk.stop(page)
            said = []
            until(lambda: said.extend(events.pull_sample(0.1)[0] or ()) or "idle" in said[1:])
            rows, stamps_s = numbers.pull_chunk(0.2, 100_000)
        finally:
            desk.close()
    assert {"held no_phase", "running", "marker 1 Zoë"} <= set(said)
    columns = dict(zip(info.get_channel_labels(), np.array(rows).T, strict=True))
    assert (
        dict(zip(columns, info.get_channel_units(), strict=True))["channel2_ma"] == "milliamperes"
    )
    assert set(columns["channel1_ma"]) == {0, boards.pulses[-1].current_ma}
    assert np.nanmedian(columns["cadence_left_rpm"][-100:]) == pytest.approx(50, abs=3)
    assert math.isnan(columns["phase_left_percent"][0])
    # Each sample of the run is one that the board logged, in the same order.
    logged_deg = read_recording(desk.visit.path / "run.slog").signals["thigh_left_deg"]
    streamed_deg = columns["thigh_left_deg"][columns["channel1_ma"] > 0]
    remaining = iter(logged_deg.astype(np.float32))
    assert len(streamed_deg) > 5
    assert all(each in remaining for each in streamed_deg)
    assert np.diff(stamps_s).min() > 0


def test_without_pylsl_the_commands_say_what_to_install(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    for words in (["stream"], ["console", "--demo", "--lsl", "--no-browser"]):
        outcome = cli(*words)
        assert outcome.code == 2
        assert "pip install pylsl" in outcome.err


def test_the_stream_command_offers_a_board_until_it_is_interrupted(pylsl, cli, monkeypatch):
    heard = {}
    with connected(247, starter("dropfoot"), Walker()) as (device, _):
        watch = device.watch

        def watched_by_a_lab(interval_ms):
            inlet = inlet_for(pylsl, device.name)
            yield from watch(0.5, interval_ms)
            labels = inlet.info(PATIENCE_S).get_channel_labels()
            heard.update(zip(labels, inlet.pull_sample(PATIENCE_S)[0], strict=True))
            raise KeyboardInterrupt

        monkeypatch.setattr(device, "watch", watched_by_a_lab)
        monkeypatch.setattr(Device, "connect", lambda _: device)
        assert cli("stream").code == 0
    assert heard["foot_az_g"] == pytest.approx(1, abs=0.05)  # standing still


def test_time_stamps_follow_the_board_and_not_a_link_that_delivers_in_bunches(pylsl, monkeypatch):
    with connected() as (device, _), lsl.Outlet(device) as outlet:
        inlet, statuses = inlet_for(pylsl, device.name), list(device.watch(0.5, 10))
        for status in statuses:
            arrived_s = 100 + math.ceil(status.time_s * 20) / 20
            monkeypatch.setattr(pylsl, "local_clock", lambda now_s=arrived_s: now_s)
            outlet.push(status)
        late_s = [inlet.pull_sample(PATIENCE_S)[1] - 100 - each.time_s for each in statuses]
    assert 0 <= min(late_s[10:]) + 1e-9 < max(late_s[10:]) + 1e-6 < 0.012
