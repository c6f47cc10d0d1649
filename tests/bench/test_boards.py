"""Each board on the bench, and where its platform is awkward."""

import re

import pytest

from stimcore.profile import validate
from stimcore.settings import chips
from stimcore.settings.fields import ProfileError
from stimloop import starters
from stimloop.bench import peripherals
from stimloop.bench.bench import Bench
from stimloop.bench.fakes import _calls as calls
from stimloop.bench.runtimes import CPython, MicroPython
from stimloop.device import firmware
from stimloop.device.transport import RefusedError
from stimloop.files.log import read_log
from stimloop.modes.rig import rig_for
from stimloop.modes.scenario import Scenario
from stimloop.workflows.verification import first_difference, verify
from support import ROOT
from support.boards import connected, powered, pulses_during
from support.runs import Pedaller, starter

BOARDS = ("esp32-s3", "esp32-psram", "apollo3")


def profile_for(chip, name="cycling", **board):
    return starter(name, board={"chip": chip, **board}, stimulator={"model": "rehastim2"})


def scenario_for(chip, name="cycling", seconds=6, **options):
    profile = profile_for(chip, name)
    rig = rig_for(profile)
    body = Pedaller() if name == "cycling" else rig.default_body(profile)
    scenario = Scenario(profile, body, seconds, **options)
    if hasattr(rig, "prepare"):
        rig.prepare(scenario)
    return scenario


def first_crash(bench):
    bench.at(0, bench.finish)
    bench.run(CPython())
    return bench.crashes[0].splitlines()[-1]


@pytest.mark.parametrize("name", ["cycling", "dropfoot", "emg"])
@pytest.mark.parametrize("chip", BOARDS)
def test_each_board_runs_each_mode_that_it_can_on_its_own_pins(chip, name):
    if (chip, name) == ("apollo3", "emg"):
        with pytest.raises(ProfileError, match="Apollo3 can count 0 EMG"):
            profile_for(chip, name)
        return
    run = scenario_for(chip, name, 8).run()
    assert len(run.pulses) > 20
    assert not run.breaches
    assert not [stop for stop in run.stops if stop.tripped]
    assert first_difference(run.log.boots[0]) is None


@pytest.mark.parametrize("name", ["cycling", "dropfoot"])
def test_a_slow_apollo3_runs_on_micropython_without_allocating(name):
    run = scenario_for("apollo3", name, lock_heap=True, step_ms=12).run(MicroPython())
    assert len(run.pulses) > 20
    assert not run.breaches


def test_an_apollo3_is_commanded_over_usb_and_erases_its_log_in_pairs_of_blocks(tmp_path):
    with connected("usb", profile_for("apollo3"), flash_bytes=1 << 16) as (device, live):
        device.start(supervised=True)
        for _ in zip(range(50), device.supervise(), strict=False):
            pass
        assert live.bench.pulses
        device.stop()
        list(device.record(tmp_path / "idle.slog", 25))
        device.pull(tmp_path / "all.slog", erase=True)
        assert len(live.bench.log()) < 8192 < (tmp_path / "all.slog").stat().st_size
    assert verify(tmp_path / "all.slog") == []


def test_an_apollo3_has_a_new_nonce_at_each_boot_without_a_random_source():
    with connected("usb", profile_for("apollo3")) as (device, _):
        nonces = {device.connection.greeting["nonce"]}
        for _ in range(2):
            device.configure(device.profile)
            nonces.add(device.connection.greeting["nonce"])
    assert len(nonces) == 3


def test_the_apollo3s_board_files_agree_with_its_profile_and_go_into_its_package(cli, tmp_path):
    overlay = (ROOT / "firmware/apollo3/apollo3_evb.overlay").read_text()
    pins = [chips.APOLLO3_FIXED_PINS[f"uart_{way}_pin"] for way in ("tx", "rx")]
    assert re.findall(r"UART1[TR]X_P(\d+)", overlay) == [str(pin) for pin in pins]
    port = firmware.board_files()["lib/stimboard/ports/apollo3.py"].read_text()
    assert set(re.findall(r"ID_(\w+)", port)) < set(re.findall(r'label = "(\w+)"', overlay))

    (tmp_path / "ride.toml").write_bytes(starters.content_of("cycling", "apollo3"))
    assert cli("flash", tmp_path / "ride.toml", "--out", tmp_path / "out").code == 0
    assert (tmp_path / "out/apollo3_evb.overlay").read_text() == overlay
    assert (tmp_path / "out/source/lib/stimboard/ports/apollo3.py").exists()


def test_the_log_goes_on_at_the_far_end_of_16_mb(tmp_path):
    def fill(bench):
        bench.board.flash.content[: 13 << 20] = bytes(13 << 20)

    with connected(247, profile_for("esp32-s3"), prepare=fill, flash_bytes=14 << 20) as (device, _):
        list(device.record(tmp_path / "last.slog", 3))
    assert len(read_log(tmp_path / "last.slog").boots[0].time_ms) >= 300


def test_a_profile_that_names_no_chip_keeps_the_esp32s_pins():
    pins = starter()["board"]
    assert [pins[key] for key in ("chip", "uart_tx_pin", "uart_rx_pin")] == ["esp32", 17, 16]
    assert profile_for("other")["board"] == pins | {"chip": "other"}


@pytest.mark.parametrize(
    ("chip", "board", "words"),
    [
        ("esp32-psram", {"uart_rx_pin": 16}, "pin 16 cannot do this on an ESP32 with PSRAM"),
        ("esp32-s3", {"start_pin": 19}, "pin 19 cannot"),
        ("esp32-s3", {"led_pin": 36}, "pin 36 cannot"),
        ("apollo3", {"uart_tx_pin": 10}, "image fixes this"),
        ("apollo3", {"battery_pin": 11}, "image fixes this"),
    ],
)
def test_a_pin_that_the_chip_needs_is_refused(chip, board, words):
    with pytest.raises(ProfileError, match=words):
        profile_for(chip, **board)


def test_an_s3_counts_four_channels_and_an_apollo3_drives_only_a_rehastim2():
    def with_channels(count):
        profile = profile_for("esp32-s3", "emg")
        first = profile["channel"][0]
        profile["channel"] = [first | {"number": n + 1, "source": f"m{n}"} for n in range(count)]
        profile["board"]["emg_pins"] = [10, 11, 12, 13, 14]
        return validate(profile)

    assert with_channels(4)["board"]["emg_pins"] == [10, 11, 12, 13]
    with pytest.raises(ProfileError, match="ESP32-S3 can count 4"):
        with_channels(5)
    with pytest.raises(ProfileError, match="too slow"):
        starter(board={"chip": "apollo3"}, stimulator={"model": "p24"})


@pytest.mark.parametrize(
    ("chip", "words"),
    [
        ("esp32-s3", "for an ESP32, not an ESP32-S3"),
        ("esp32-psram", "for an ESP32, not an ESP32 with PSRAM"),
        ("esp32-c3", "does not run on an ESP32C3"),
    ],
)
def test_the_wrong_chip_is_named_at_boot_before_any_pin_is_driven(chip, words):
    bench = Bench(starter(), Pedaller(), rig_for, chip=chip)
    assert words in first_crash(bench)
    assert not bench.board.outputs


def test_a_board_keeps_its_profile_when_it_is_sent_one_for_another_chip():
    with connected(247, profile_for("esp32-s3")) as (device, _):
        with pytest.raises(RefusedError, match="for an ESP32, not an ESP32-S3"):
            device.configure(starter())
        assert device.start().armed


def test_an_esp32_with_psram_takes_a_plain_profile_that_keeps_off_its_pins():
    profile = starter(board={"uart_tx_pin": 25, "uart_rx_pin": 26})
    with connected(247, profile, chip="esp32-psram") as (device, _):
        assert device.start().armed


@pytest.mark.parametrize(("timeout_us", "share"), [(4000, 1), (10_000, 0.2), (20_000, 0)])
def test_the_virtual_bus_cuts_its_timeout_to_ticks_of_the_rtos(timeout_us, share):
    bench = Bench(starter(), Pedaller(), rig_for)
    board, failures = bench.board, 0
    board.boot()
    bus = board.call(calls.I2C_OPEN, 22, 21, timeout_us)
    for step in range(100):
        board.timeline.spend(1_000_000 + 20_100 * step - board.timeline.now_us)
        failures += board.call(calls.I2C_READ, bus, 0x28, 0x20, bytearray(8)) < 0
    assert failures / 100 == pytest.approx(share, abs=0.03)


@pytest.mark.parametrize(
    ("chip", "driver", "ending"),
    [
        ("esp32", peripherals.ESP32_I2C, "sensor_lost"),
        ("esp32", peripherals.ESP32_I2C_BEFORE_1_29, "reboot"),
        ("apollo3", peripherals.APOLLO3_I2C, "reboot"),
    ],
)
def test_a_stuck_bus_ends_the_pulses_at_once_and_is_heard(chip, driver, ending):
    scenario = scenario_for(chip, seconds=7, faults=[("i2c-stuck", 4)])
    bench = scenario.set_up()
    bench.board.i2c_driver = driver
    bench.run(CPython())
    assert 3.4 < bench.pulses[-1].time_s < 4.1
    assert ending in [stop.reason for stop in scenario.result(bench).stops if stop.tripped]
    assert sounds_after(bench, 4)


def sounds_after(bench, time_s):
    changes = bench.board.outputs[bench.profile["board"]["buzzer_pin"]]
    return any(level and time_us > bench.time_us(time_s) for time_us, level in changes)


@pytest.mark.parametrize("armed", [True, False])
@pytest.mark.parametrize("chip", ["esp32", "apollo3"])
@pytest.mark.parametrize("how", ["panic", "brown-out"])
def test_a_restart_is_announced_once_if_it_cut_a_run(how, chip, armed):
    with powered(profile_for(chip)) as live:
        bench = live.bench
        for delay_s in (0.1,) if armed else (0.1, 1.0):
            bench.press("start", bench.now_s + delay_s)
        live.wait(3)
        for heard in (armed, False):
            reset_s = bench.now_s
            with live.paused():
                bench.board.reset(calls.HARD_RESET) if how == "panic" else bench.board.brown_out()
            live.wait(4)
            assert sounds_after(bench, reset_s) == heard


def test_a_stranger_who_is_slow_to_leave_does_not_end_a_ride():
    with powered() as live:
        radio = live.bench.board.radio
        live.bench.press("start", live.bench.now_s + 0.1)
        with live.paused():
            assert radio.connect(len, int)
        live.wait(11)
        assert not radio.connected
        assert pulses_during(live, 2)


def test_an_mtu_that_is_announced_before_its_connection_counts():
    with connected(247) as (device, _):
        assert device.connection.transport.chunk_bytes == 244
