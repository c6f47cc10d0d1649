"""A board's serial port: its reset lines, and a stop while another program holds it."""

import subprocess
import sys
import threading
import tomllib
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement

from stimloop import Device, starters
from stimloop.bench.usb_socket import usb_socket
from stimloop.device import ble, deploy, serial_line, usb
from stimloop.device.transport import STOP_BY_HAND
from stimloop.workflows.verification import verify
from support import ROOT
from support.boards import powered, pulses_during


class WindowsCp210x:
    """pyserial's Serial before an ESP32, which RTS without DTR resets.

    As in MicroPython's issues 9659 and 18001, Windows drops DTR first on closing, and the CP210x's
    driver raises the two at different times on opening.
    """

    resets = 0

    def __init__(self, port, *_, **__):
        self._lines = {"dtr": False, "rts": False}
        self._wanted = {"rts": True, "dtr": True}
        self._is_open = False
        if port:
            self.open()

    def __setattr__(self, name, level):
        if name not in ("dtr", "rts"):
            super().__setattr__(name, level)
        elif not self._is_open:
            self._wanted[name] = level
        else:
            self._lines[name] = level
            type(self).resets += self._lines["rts"] and not self._lines["dtr"]

    def open(self):
        self._is_open = True
        self.rts, self.dtr = self._wanted["rts"], self._wanted["dtr"]

    def close(self):
        self.dtr = False
        self.rts = False


@pytest.fixture
def windows(monkeypatch):
    port = SimpleNamespace(device="COM3", vid=0x10C4)
    monkeypatch.setattr(usb.list_ports, "comports", lambda: [port])
    monkeypatch.setattr(serial_line.serial, "Serial", WindowsCp210x)
    monkeypatch.setattr(WindowsCp210x, "resets", 0)
    for module in ("device.usb", "device.serial_line", "tether.bridge"):
        monkeypatch.setattr(f"stimloop.{module}.sys", SimpleNamespace(platform="win32"))


def test_opening_and_closing_a_boards_port_on_windows_does_not_reset_it(windows):
    transport = usb.Usb("com3")
    transport.open(1)
    transport.close()
    assert WindowsCp210x.resets == 0
    with serial_line.SerialLine("COM3", usb.CONSOLE_LINE):
        pass
    assert WindowsCp210x.resets == 2


def test_the_bridge_says_that_it_cannot_run_on_windows(windows, cli):
    outcome = cli("bridge", "--model", "p24", "--port", "COM3", "--board", "COM4")
    assert (outcome.code, "Windows cannot" in outcome.err) == (2, True)


def test_a_first_pi_zero_needs_no_mpy_cross_except_to_flash(cli, monkeypatch, tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    (needed,) = (Requirement(each) for each in project["dependencies"] if "mpy-cross" in each)
    assert not needed.marker.evaluate({"platform_machine": "armv6l"})
    assert needed.marker.evaluate({"platform_machine": "aarch64"})
    without = (
        "import sys; sys.modules['mpy_cross'] = None; import stimloop.cli, stimloop.tether.bridge"
    )
    subprocess.run([sys.executable, "-c", without], check=True)
    monkeypatch.setattr(deploy, "find_spec", lambda _: None)
    assert "from a laptop" in cli("flash", starters.path_of("cycling"), "--out", tmp_path).err


@pytest.mark.real_time
def test_stop_ends_a_run_while_it_is_being_recorded_and_the_record_stays_whole(cli, tmp_path):
    statuses = []
    with powered(realtime=True) as live, usb_socket(live) as port, Device.connect(port) as device:
        device.start()
        recording = threading.Thread(
            target=statuses.extend, args=[device.record(tmp_path / "ride.slog", 6)]
        )
        recording.start()
        live.wait(3)
        outcome = cli("stop", "--device", port)
        live.wait(0.1)
        assert live.bench.pulses
        assert not pulses_during(live, 1.5)
        recording.join()
    assert outcome.code == 2  # it could not hear the board confirm
    assert outcome.err.startswith(f"error: {STOP_BY_HAND} A stop was sent")
    assert (statuses[0].armed, statuses[-1].state) == (True, "idle")
    assert verify(tmp_path / "ride.slog") == []


def test_a_stop_that_finds_no_board_leads_with_the_switch(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(ble, "scan", list)
    for address in (["--device", tmp_path / "absent"], []):
        outcome = cli("stop", *address)
        assert outcome.code == 2
        assert outcome.err.startswith(f"error: {STOP_BY_HAND} No stop was sent.")
