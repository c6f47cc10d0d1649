"""From a blank chip to a verified log, through the real commands, tools and interpreter."""

import hashlib
import subprocess
import sys

import pytest

from stimloop import Device, starters
from stimloop.device import device as device_module
from stimloop.device import firmware
from stimloop.device import image as images
from stimloop.device.transport import LinkLostError, RefusedError
from stimloop.files.log import read_log
from stimloop.files.profile import update_profile
from support import bootloader
from support.air import Air
from support.boards import pulses_during
from support.plugged import plugged

pytestmark = pytest.mark.real_time

NAME = "stimloop-be0c41"


@pytest.fixture
def profile(tmp_path):
    path = tmp_path / "ride.toml"
    path.write_bytes(starters.path_of("cycling").read_bytes())
    return path


@pytest.fixture(autouse=True)
def _patience(monkeypatch):
    """On a busy machine the bench falls behind the clock."""
    monkeypatch.setattr(device_module, "BOOT_S", 40)


def succeeds(outcome):
    assert outcome.code == 0, outcome.err
    return outcome.out


def test_the_whole_journey(cli, profile, tmp_path, monkeypatch):
    image, chip = tmp_path / "ESP32_GENERIC.bin", bootloader.Bootloader()
    image.write_bytes(bootloader.image())
    with plugged(tmp_path, chip) as (board, live):
        shown = succeeds(cli("flash", profile, "--device", board.port, "--image", image))
        assert f"{NAME} is flashed" in shown
        assert "first-use checks" in shown
        assert "An ESP32 without PSRAM has too little memory" in shown
        written = images.with_log_partition(image.read_bytes(), 4 << 20)
        assert chip.flash == (b"\xff" * 0x1000 + written).ljust(4 << 20, b"\xff")

        radio = live.bench.board.radio
        for mtu in (23, 247):
            Air(live, mtu).install(monkeypatch)
            update_profile(profile, {("participant",): f"P{mtu}"})
            succeeds(cli("configure", profile, "--device", NAME, "--checked"))
            radio.loss, radio.buffers = 0.03, 3
            with Device.connect(NAME) as device:
                device.set_intensity(25)
                device.start()
                with live.paused():
                    radio.disconnect()
                with pytest.raises(LinkLostError):
                    list(device.watch(5))
            live.wait(2)
            assert pulses_during(live, 1.5)
            succeeds(cli("stop", "--device", NAME))
            log = tmp_path / f"{mtu}.slog"
            succeeds(cli("pull", log, "--device", NAME))
            succeeds(cli("verify", log))
            assert log.read_bytes() == live.bench.log()
            assert read_log(log).boots[-1].profile["participant"] == f"P{mtu}"
            assert read_log(log).boots[-1].current_ua(0).max() == 40_000
        assert radio.refused


def test_flashing_over_a_run_survives_the_watchdog_and_a_cut_leaves_it_unarmed(
    cli, profile, tmp_path
):
    with plugged(tmp_path) as (board, live):
        package = tmp_path / "package"
        command = succeeds(cli("flash", profile, "--out", package)).split(": ")[-1].split()
        mpremote = [sys.executable, "-m", "mpremote", "connect", board.port]
        subprocess.run([*mpremote, *command[1:], "+", "reset"], check=True, capture_output=True)
        with Device.connect(board.port) as device:
            device.configure(profile, checked=True)
            device.start()
        live.wait(2)
        assert pulses_during(live, 1.5)

        # Plain mpremote interrupts the run, and stays for longer than the watchdog would allow.
        resets = len(live.bench.board.resets_us)
        damage = "open('lib/stimcore/profile.py', 'w').close()"
        subprocess.run([*mpremote, "exec", damage], check=True, capture_output=True)
        live.wait(0.1)
        assert not pulses_during(live, 1.5)
        assert len(live.bench.board.resets_us) == resets
        assert "IDLE" in (shown := succeeds(cli("flash", profile, "--device", board.port)))
        assert "first-use checks" not in shown
        assert "incomplete" not in shown
        live.bench.press("start", live.bench.now_s + 0.1)
        live.wait(0.5)

        board.cut_after_bytes = 2000
        outcome = cli("flash", profile, "--device", board.port)
        assert outcome.code == 2
        assert "cut short" in outcome.err
        with Device.connect(board.port) as device:
            assert device.settled().reason == "bad_deployment"
            with pytest.raises(RefusedError, match="Flash it again"):
                device.test_burst(1, 10)
            live.bench.press("start", live.bench.now_s + 0.1)
            assert not pulses_during(live, 3)
            assert device.status().state == "tripped"


def test_code_that_wins_over_lib_must_be_of_this_build(cli, profile, tmp_path, monkeypatch):
    """Packages in the root stand in for frozen ones, which only a build of MicroPython can make."""
    with plugged(tmp_path) as (board, _):
        succeeds(cli("flash", profile, "--out", tmp_path / "package"))
        sources = sorted((tmp_path / "package/board/lib").iterdir())
        mpremote = [sys.executable, "-m", "mpremote", "connect", board.port]
        subprocess.run([*mpremote, "cp", "-r", *sources, ":"], check=True, capture_output=True)
        shown = succeeds(cli("flash", profile, "--device", board.port))
        assert "first-use checks" in shown
        assert "without PSRAM" not in shown
        listing = subprocess.run([*mpremote, "ls"], check=True, capture_output=True).stdout
        assert b"lib/" not in listing

        monkeypatch.setattr(firmware, "build", lambda: "next")
        assert "another build" in cli("flash", profile, "--device", board.port).err


def test_an_s3_takes_its_own_image_and_profile_and_no_other(cli, profile, tmp_path):
    image, chip = tmp_path / "image.bin", bootloader.Bootloader(16 << 20, bootloader.S3)
    with plugged(tmp_path, chip, "esp32-s3") as (board, _):
        flash = "flash", profile, "--device", board.port
        image.write_bytes(bootloader.image())
        assert (
            "this is an ESP32-S3, and the image is for an ESP32"
            in cli(*flash, "--image", image).err
        )
        image.write_bytes(bootloader.image(bootloader.S3))
        assert "for an ESP32, not an ESP32-S3" in cli(*flash, "--image", image).err
        update_profile(profile, {("board", "chip"): "esp32-s3"})
        assert "PSRAM" not in succeeds(cli(*flash, "--image", image))
        assert chip.flash[0] == 0xE9
        log = images.parse_table(chip.flash[0x8000:0x8C00])[-1]
        assert (log.label, log.offset + log.size) == ("stimlog", 16 << 20)

        update_profile(profile, {("board", "chip"): "esp32-psram"})
        assert 'Set chip = "esp32-s3"' in cli(*flash).err


def test_a_c3_is_refused_by_name_and_left_as_it_was(cli, profile, tmp_path):
    image, chip = tmp_path / "image.bin", bootloader.Bootloader(chip=bootloader.C3)
    image.write_bytes(bootloader.image())
    before = bytes(chip.flash)
    with plugged(tmp_path, chip) as (board, _):
        outcome = cli("flash", profile, "--device", board.port, "--image", image)
    assert "does not run on an ESP32-C3" in outcome.err
    assert chip.flash == before


@pytest.mark.parametrize(("chip", "start"), [(bootloader.ESP32, 0x1000), (bootloader.S3, 0)])
def test_the_new_partition_table_is_sound(chip, start):
    stock, at = bootloader.image(chip), 0x8000 - start
    for megabytes in (4, 8, 16, 32):
        patched = images.with_log_partition(stock, megabytes << 20)
        packed = patched[at : at + 0xC00]
        table = images.parse_table(packed)
        assert [each.label for each in table] == ["nvs", "phy_init", "factory", "vfs", "stimlog"]
        ends = [each.offset + each.size for each in table]
        assert ends == [each.offset for each in table[1:]] + [min(megabytes, 16) << 20]
        assert ends[2] >= start + len(stock)
        assert table[-1].size >= 1_500_000
        assert packed[176:192] == hashlib.md5(packed[:160]).digest()
        assert patched[:at] + patched[at + 0xC00 :] == stock[:at] + stock[at + 0xC00 :]
