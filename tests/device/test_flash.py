"""The board's flash: power cuts, a full log, and fetching it."""

import itertools
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from stimcore import reasons
from stimcore.wire import link as wire
from stimloop.bench.bench import KEY, Bench
from stimloop.bench.fakes import _calls as calls
from stimloop.bench.runtimes import CPython, MicroPython
from stimloop.device.device import Device
from stimloop.device.transport import LinkLostError, RefusedError
from stimloop.files.log import parse_log, read_log
from stimloop.model.errors import InputError
from stimloop.modes.rig import rig_for
from stimloop.modes.scenario import Scenario
from stimloop.workflows.verification import first_difference, verify
from support.boards import connected, powered, pulses_during, transport
from support.runs import Pedaller, starter


def test_a_power_cut_at_every_write_leaves_the_old_profile_or_the_new():
    bench, said = Bench(starter(), Pedaller(), rig_for), bytearray()
    bench.board.console.listener = said.extend
    bench.at(0, bench.finish)
    bench.run(MicroPython(script=Path(__file__).with_name("cut_every_save.py")))
    assert not bench.crashes, bench.crashes[0]
    outcomes = Counter(said.decode().split())
    assert set(outcomes) == {"old:0", f"new:{reasons.NOT_CHECKED}", "new:0"}
    assert outcomes.total() > 10


@pytest.mark.parametrize("name", ["cycling", "emg", "dropfoot"])
def test_a_power_cut_at_every_write_costs_the_log_at_most_2_s(name):
    """What a cut would leave is taken from one run: the flash so far, and half of the page."""
    calibrated = {"gain": 13_000, "threshold_uv": 11.5, "strongest_count": 19}
    profile = starter(name, channels=calibrated if name == "emg" else None)
    bench = Scenario(profile, rig_for(profile).default_body(profile), 12).set_up()
    write, remains = bench.board.handlers[calls.FLASH_WRITE], []

    def remember(offset, b, c, data):
        remains.append((bench.now_s, bench.log() + bytes(data[:128]).ljust(256, b"\xff")))
        return write(offset, b, c, data)

    bench.board.handlers[calls.FLASH_WRITE] = remember
    bench.run(CPython())
    cuts = [(cut_s, parse_log(content)) for cut_s, content in remains if cut_s > 0.5]
    assert len(cuts) >= 8
    for cut_s, log in cuts:
        (boot,) = log.boots
        booted_s = bench.body_time_s(bench.board.time_us_of(boot.header["started_ticks_ms"]))
        assert cut_s - (booted_s + boot.time_ms[-1] / 1000) < 2
    assert first_difference(cuts[-2][1].boots[0]) is None


@pytest.mark.parametrize("erases", [1, 2])
@pytest.mark.parametrize("half", [slice(0, 2048), slice(1024, 3072)])
def test_a_power_cut_while_erasing_leaves_room_for_a_sound_log(erases, half, tmp_path):
    with connected() as (device, live):
        board, count = live.bench.board, itertools.count(1)
        erase = board.handlers[calls.FLASH_ERASE]

        def erase_half(offset, *rest):
            if next(count) < erases:
                return erase(offset, *rest)
            board.flash.content[offset + half.start : offset + half.stop] = b"\xff" * 2048
            return board.reset(calls.PWRON_RESET)

        board.handlers[calls.FLASH_ERASE] = erase_half
        list(device.record(tmp_path / "first.slog", 20))
        with pytest.raises(LinkLostError, match="before its log was erased"):
            device.pull(tmp_path / "all.slog", erase=True)
        device.start()
        live.wait(3)
        device.stop()
        device.save_log(tmp_path / "next.slog")
    assert verify(tmp_path / "next.slog") == []


def test_a_full_flash_is_announced_and_kept_until_it_has_been_fetched(tmp_path):
    path = tmp_path / "full.slog"
    with connected(flash_bytes=8192) as (device, live):
        bench = live.bench
        device.start()
        live.wait(4)
        buzzer = bench.board.outputs[bench.profile["board"]["buzzer_pin"]]
        sounds = len(buzzer)
        while device.status().logging:
            pass
        full = bench.log()
        assert pulses_during(live, 2)
        assert len(buzzer) > sounds
        with pytest.raises(RefusedError, match="during a run"):
            device.pull(path, erase=True)
        device.stop()
        with pytest.raises(RefusedError, match="log is full"):
            next(device.record(path))
        with pytest.raises(RefusedError, match="grown since"):
            device.connection.ask(wire.ERASE, 31)
        device.configure(starter())
        assert bench.log() == full

        device.pull(path, erase=True)
        assert device.status().logging
        assert len(bench.log()) < 6000
    assert path.read_bytes() == full
    assert read_log(path).full
    assert verify(path) == []


def test_a_pull_that_is_cut_short_goes_on_where_it_stopped(tmp_path):
    path = tmp_path / "ride.slog"
    with powered() as live:
        radio = live.bench.board.radio
        with Device(transport(live, 23), KEY) as device:
            device.start()
            live.wait(45)
            device.stop()
            with pytest.raises(LinkLostError):
                device.pull(path, progress=lambda done: done > 0.6 and radio.disconnect())
        whole = live.bench.log()
        assert len(whole) / 2 < path.stat().st_size < len(whole)
        path.write_bytes(path.read_bytes()[:-100])

        with Device(transport(live, 23), KEY) as device:
            pages = []
            device.connection.listeners.append(lambda frame: pages.append(frame.kind == wire.PAGE))
            device.pull(path)
            assert path.read_bytes() == whole
            assert sum(pages) < len(whole) / 256 / 2

            for other in (b"notes", whole[:-1] + b"x", whole + whole):
                path.write_bytes(other)
                with pytest.raises(InputError, match="something other than this log"):
                    device.pull(path, erase=True)
                assert path.read_bytes() == other
            with pytest.raises(InputError, match="cannot be written"):
                device.pull(tmp_path / "absent" / "log")
        assert live.bench.log() == whole


def test_recording_logs_a_disarmed_board_and_stops_when_its_host_has_gone(tmp_path):
    with connected("usb") as (device, live):
        list(device.record(tmp_path / "still.slog", 3))
        (boot,) = read_log(tmp_path / "still.slog").boots
        assert len(boot.time_ms) >= 300
        assert np.ptp(boot.values[:, 0]) == pytest.approx(4000, abs=100)

        recording = device.record(tmp_path / "abandoned.slog")
        next(recording)
        live.wait(32)
        size = len(live.bench.log())
        live.wait(3)
        assert len(live.bench.log()) == size
        recording.close()


def test_a_page_spoilt_on_the_cable_is_fetched_again_and_one_spoilt_on_the_flash_is_kept(tmp_path):
    with connected("usb") as (device, live):
        board, spoilt = live.bench.board, []
        hear = board.console.listener

        def spoil_once(data):
            if b"SLOG" in data and not spoilt:
                spoilt.append(data)
                data = data.replace(b"SLOG", b"SLUG")
            hear(data)

        board.console.listener = spoil_once
        board.flash.content[300] = 0
        device.pull(tmp_path / "log")
        assert spoilt
        assert (tmp_path / "log").read_bytes() == live.bench.log()
