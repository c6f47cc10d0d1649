"""The bridge as its own process, between two pseudo-terminals."""

import os
import select
import signal
import subprocess
import sys
import termios
import time
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import pytest

from stimcore.wire import sciencemode2, sciencemode3
from stimloop.tether.frames import FrameCutter
from stimloop.tether.wiring import wiring_of
from support import program
from support.stimulators import pty_pair, vectors

PULSE = bytes(sciencemode3.Encoder().pulse(0, 20_000, 300))
STATUS = bytes(sciencemode3.Encoder().frame(1, sciencemode3.GET_STATE))
STOP = wiring_of("p24").stop_frame


def heard(descriptor, quiet_s=0.3):
    data = b""
    while select.select([descriptor], [], [], quiet_s)[0]:
        data += os.read(descriptor, 4096)
    return data


def passes(frame, source, sink):
    """Try a few times, since a busy machine can make any one frame stale."""
    for _ in range(10):
        os.write(source, frame)
        if data := heard(sink):
            return data
    return b""


@contextmanager
def running_bridge(model="p24"):
    with pty_pair() as (board, board_name), ExitStack() as cable:
        stimulator, name = cable.enter_context(pty_pair())
        options = ["--model", model, "--board", board_name, "--port", name]
        command = [sys.executable, "-m", "stimloop", "bridge", *options]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            try:
                assert process.stderr.readline().startswith("Joining")
                yield SimpleNamespace(
                    board=board, stimulator=stimulator, process=process, unplug=cable.close
                )
            finally:
                process.kill()


@pytest.mark.parametrize(("version", "wire"), [(2, sciencemode2), (4, sciencemode3)])
@pytest.mark.parametrize("piece", [1, 7, 4096])
def test_every_known_frame_is_cut_out_of_noise_unchanged(version, wire, piece):
    frames = [bytes.fromhex(vector["hex"]) for vector in vectors(version)]
    stream, cutter = b"boot\r\n\x0f\xf0\x00".join(frames), FrameCutter(wire.Receiver())
    pieces = [stream[at : at + piece] for at in range(0, len(stream), piece)]
    assert [frame.wire for each in pieces for frame in cutter.cut(each)] == frames


def test_only_whole_fresh_frames_pass_and_the_last_is_a_stop():
    with running_bridge() as bridge:
        damaged = PULSE[:12] + b"\x01" + PULSE[13:]
        assert passes(b"noise" + damaged + PULSE, bridge.board, bridge.stimulator) == PULSE
        assert passes(STATUS, bridge.stimulator, bridge.board) == STATUS
        for piece in (PULSE[:10], PULSE[10:]):
            os.write(bridge.board, piece)
            assert heard(bridge.stimulator) == b""
        bridge.process.terminate()
        assert (bridge.process.wait(10), heard(bridge.stimulator)) == (0, STOP)


def test_what_was_sent_during_a_pause_is_dropped_except_a_stop():
    with running_bridge() as bridge:
        assert passes(PULSE, bridge.board, bridge.stimulator) == PULSE
        bridge.process.send_signal(signal.SIGSTOP)
        os.waitpid(bridge.process.pid, os.WUNTRACED)
        os.write(bridge.board, PULSE * 200 + STOP + PULSE)
        time.sleep(0.05)
        bridge.process.send_signal(signal.SIGCONT)
        assert heard(bridge.stimulator, quiet_s=1) == STOP
        assert passes(PULSE, bridge.board, bridge.stimulator) == PULSE


@pytest.mark.parametrize(
    ("model", "speed", "flags"),
    [
        ("rehastim2", termios.B460800, 0),
        ("rehamove3", termios.B3000000, termios.CSTOPB | termios.CRTSCTS),
    ],
)
def test_the_port_gets_its_line_settings_and_a_pulled_cable_is_explained(model, speed, flags):
    with running_bridge(model) as bridge:
        settings = termios.tcgetattr(bridge.stimulator)
        assert (settings[5], settings[2] & (termios.CSTOPB | termios.CRTSCTS)) == (speed, flags)
        bridge.unplug()
        assert bridge.process.wait(10) == 2
        assert "Plug the cable back in" in bridge.process.stderr.read()


@pytest.mark.parametrize(
    ("answer", "words"), [(b"", "choose ScienceMode"), (STATUS, "is not a RehaStim2")]
)
def test_a_device_that_does_not_answer_properly_is_explained(answer, words):
    with running_bridge("rehastim2") as bridge:
        assert passes(wiring_of("rehastim2").stop_frame, bridge.board, bridge.stimulator)
        os.write(bridge.stimulator, answer)
        assert words in bridge.process.stderr.readline()
        assert heard(bridge.board) == b""


def test_ports_and_models_that_cannot_be_used_are_refused(cli, tmp_path):
    (tmp_path / "file").touch()
    with pty_pair() as (_, board):
        for model, port, words in [
            ("p25", board, "Use rehastim2, rehamove3, p24"),
            ("p24", tmp_path / "missing", "no such port"),
            ("p24", tmp_path / "file", "not a serial port"),
            ("p24", board, "is using this port"),
        ]:
            outcome = cli("bridge", "--model", model, "--board", board, "--port", port)
            assert (outcome.code, words in outcome.err) == (2, True), outcome.err


def test_systemd_accepts_the_unit(cli, tmp_path):
    unit = tmp_path / "stimloop-bridge.service"
    unit.write_text(cli("bridge", "--model", "p24", "--port", '/dev/a "b" 100%', "--unit").out)
    assert r'"--port" "/dev/a \"b\" 100%%"' in unit.read_text()
    check = subprocess.run([program("systemd-analyze"), "verify", unit], capture_output=True)
    assert (check.returncode, check.stderr) == (0, b"")
