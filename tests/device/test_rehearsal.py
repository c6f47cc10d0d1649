"""The whole journey, from the terminal, on `stimloop virtual-board`."""

import os

import pytest

from stimloop.bench.usb_socket import _take_asides, aside, has_wearer
from stimloop.cli.terminal_guide import TerminalGuide
from stimloop.files.profile import update_profile
from stimloop.modes.emg.guided import CONTRACT, MOVE, RELAX
from stimloop.workflows.device import Device
from stimloop.workflows.wearer import Wearer, body_for, overheard
from support.rehearsal import answer, virtual_board
from support.runs import starter

CALIBRATED = {"gain": 13000, "threshold_uv": 11.5, "strongest_count": 18.8}


@pytest.mark.real_time
@pytest.mark.parametrize("mode", ["cycling", "dropfoot", "emg"])
def test_from_flashing_to_a_report(cli, tmp_path, monkeypatch, mode):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(TerminalGuide, "ask", answer)
    assert cli("init", mode, "--out", "p.toml").code == 0
    how = []
    if mode == "emg":  # its cues take a minute, and an idle computer: the next test has them
        update_profile("p.toml", {("channel", 0, key): value for key, value in CALIBRATED.items()})
        how = ["--checks-only"]
    with virtual_board("p.toml") as port:
        monkeypatch.setenv("STIMLOOP_DEVICE", port)
        with open(os.open(port, os.O_WRONLY | os.O_NOCTTY), "wb") as line:
            line.write(b"\x03")
        profile = tmp_path / "p.toml"
        profile.write_text(profile.read_text().replace('participant = "', 'participant = "P7'))
        assert "for P7" in cli("flash", profile, "--device", port).out
        assert "checks" in cli("start").err
        calibrated = cli("calibrate", profile, *how)
        assert "ready to start" in calibrated.out, calibrated
        assert cli("start", "--intensity", 100).code == 0
        assert cli("record", "live.slog", "--seconds", 1).code == 0
        assert cli("stop").code == 0
        assert cli("pull", "whole.slog").code == 0
    assert cli("report", "whole.slog", "--out", "report").code == 0


def test_the_wearer_contracts_on_cue():
    profile = starter("emg", channels=CALIBRATED)
    wearer = Wearer(profile, body_for(profile))
    with (
        Device.bench(profile, body=wearer, realtime=False) as device,
        overheard(TerminalGuide(), device, wearer.hear) as guide,
    ):
        for cue, contracts in ((MOVE, True), (RELAX, False), (CONTRACT, True)):
            guide.cue(cue, 1)
            counts = [status.signals["emg1_count"] for status in device.watch(1, interval_ms=10)]
            assert (sum(counts[50:]) > 10) == contracts


@pytest.mark.parametrize("cut", range(16))
def test_an_aside_never_reaches_the_firmware_wherever_it_is_cut(cut):
    sent, heard = b"ab\n" + aside("Lift") + aside(None) + b"cd\n", []
    first, unfinished = _take_asides(sent[:cut], heard.append)
    second, unfinished = _take_asides(unfinished + sent[cut:], heard.append)
    assert (first + second, unfinished, heard) == (b"ab\ncd\n", b"", ["Lift", None])


def test_other_ports_have_no_wearer(tmp_path):
    ours, theirs = os.openpty()
    assert not has_wearer(os.ttyname(theirs))
    assert not has_wearer(str(tmp_path / "ttyUSB0"))
    os.close(ours)
    os.close(theirs)
