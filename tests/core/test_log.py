"""The log, from the board's writer to the host's reader."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from endurance.profiles import ordinary
from fuzz.logs import format_1, page
from stimboard.drivers.recorder import Recorder
from stimcore.engine import Engine
from stimcore.profile import inputs
from stimcore.records import Sample
from stimcore.wire import log as wire
from stimcore.wire.log import PAGE_BYTES
from stimloop import InputError
from stimloop.files.log import parse_log
from stimloop.files.run import run_from_log
from stimloop.modes import faults
from stimloop.modes.rig import rig_for
from stimloop.workflows import verification
from support import ROOT
from support.logs import flipped, without_pages
from support.runs import ride, starter

OLD = (ROOT / "tests/samples/cycling-format-1.slog").read_bytes()


@pytest.fixture(scope="module")
def run():
    """A ride with a sensor in doubt, a hold and a trip."""
    return ride(10, faults=[faults.parse("imu-lost@9")])[0]


def written(profile, rows, elapsed_ms=10, idle_ms=0):
    """Return the log of a disarmed board that sensed these rows."""
    names, pages = inputs(profile), []
    sample = Sample(len(names))
    writer = wire.LogWriter(sample, Engine(profile), wire.count_pairs(names))

    def store():
        if writer.waiting:
            pages.append(bytes(writer.take_page()))

    writer.header(json.dumps({"profile": profile, "inputs": names}).encode(), 0, store)
    for _ in range(idle_ms // 3_600_000):
        writer.unlogged(3_600_000)
        store()
    sample.elapsed_ms = elapsed_ms
    for sample.values in rows:
        writer.step()
        store()
    writer.flush()
    store()
    return b"".join(pages)


def table(log):
    """Return a row for each step: its time on the run's clock, and all that the log says of it."""
    (boot,) = log.boots
    positions = range(len(boot.profile["channel"]))
    return np.column_stack(
        [
            np.rint(1000 * run_from_log(log, "").time_s),
            boot.time_ms,
            boot.elapsed_ms,
            boot.values,
            *map(boot.current_ua, positions),
            *map(boot.width_us, positions),
            boot.setting(wire.PERIOD),
            *(boot.setting(wire.STATE, at) for at in range(4)),
            *(boot.setting(wire.HEALTH, at) for at in range(3)),
        ]
    )


def lost_ms(whole, damaged):
    """Check that all that is left is right, and return how long the lost steps lasted."""
    assert damaged.damage
    left = table(damaged)
    kept = np.isin(whole[:, 0], left[:, 0])
    assert np.array_equal(left, whole[kept])
    return whole[~kept, 2].sum()


def test_it_holds_the_profile_and_what_the_sensors_saw(run):
    (boot,) = run.log.boots
    assert boot.profile == run.profile
    time_s = run.boot_times_s[0] + boot.time_ms / 1000
    true_deg = np.interp(time_s, run.time_s, run.signals["thigh_right_deg"])
    error_deg = np.abs(boot.values[:, 1] / 100 - true_deg)[time_s < 9]
    assert error_deg.max() < 2  # about 15 ms of movement


@pytest.mark.parametrize("step_ms", [4, 12])
def test_an_hour_of_cycling_on_six_channels_fits_1500_kb(step_ms):
    profile = starter("cycling-six", cycling={"warm_up_s": 0})
    body = rig_for(profile).default_body(profile)
    log = ride(25, profile=profile, body=body, step_ms=step_ms)[0].log
    last_pages = 20
    before = parse_log(log.content[: -last_pages * PAGE_BYTES]).boots[0]
    hours = (log.boots[0].time_ms[-1] - before.time_ms[-1]) / 3_600_000
    assert last_pages * PAGE_BYTES / hours < 1_500_000


@settings(max_examples=30, deadline=None)
@given(st.lists(st.lists(st.integers(-(2**25), 2**25), min_size=2, max_size=2), max_size=80))
def test_any_values_come_back(rows):
    assert parse_log(written(starter(), rows)).boots[0].values.tolist() == rows


def test_counts_come_back():
    profile = ordinary("emg, one body")
    rows = np.random.default_rng(0).integers(0, 40, (300, len(inputs(profile)))).tolist()
    assert parse_log(written(profile, rows)).boots[0].values.tolist() == rows


@pytest.mark.parametrize("elapsed_ms", [10, 13, 20])
def test_a_page_of_a_quiet_log_lasts_no_longer_at_any_tick(elapsed_ms):
    profile = ordinary("emg, sliding")
    content = written(profile, [[0] * len(inputs(profile))] * 600, elapsed_ms)
    damaged = parse_log(flipped(content, -2 * 8 * PAGE_BYTES))
    assert 1000 < lost_ms(table(parse_log(content)), damaged) <= 1520


def test_times_stay_right_on_a_board_that_has_been_on_for_a_week():
    week_ms = 7 * 24 * 3_600_000
    content = written(starter(), [[step, 0] for step in range(600)], idle_ms=week_ms)
    whole = parse_log(content)
    assert whole.boots[0].time_ms[[0, -1]].tolist() == [week_ms + 10, week_ms + 6000]
    for back in range(1, 8):
        assert lost_ms(table(whole), parse_log(flipped(content, -back * 8 * PAGE_BYTES))) <= 1520


def test_a_flipped_bit_anywhere_is_noticed_and_costs_one_page(run):
    content, whole = run.log.content, table(run.log)
    assert run.holds
    assert run.trips
    places = (0, 4, 6, 130, 250, 251, 252, 253, 255)  # magic, version, tag, padding, trailer
    for start in range(0, len(content), PAGE_BYTES):
        for place in places:
            damaged = flipped(content, 8 * (start + place) + (start // PAGE_BYTES + place) % 8)
            assert lost_ms(whole, parse_log(damaged)) <= 1520, (start, place)


def test_missing_blank_repeated_and_swapped_pages_cost_only_themselves(run):
    content, whole = run.log.content, table(run.log)
    for start in range(0, len(content) - 2 * PAGE_BYTES, PAGE_BYTES):
        middle, end = start + PAGE_BYTES, start + 2 * PAGE_BYTES
        one, two = content[start:middle], content[middle:end]
        swapped = [two + one] * (one[wire.PAYLOAD_BYTES] == wire.RECORD_PAGE)
        for instead in (b"", wire.BLANK_PAGE + two, one + two + two, *swapped):
            damaged = content[:start] + instead + content[end:]
            assert lost_ms(whole, parse_log(damaged)) <= 3040, start


def test_256_missing_pages_are_noticed():
    content = written(starter(), [[step**3 % 30_000, 0] for step in range(22_000)])
    damaged = parse_log(without_pages(content, 30, 256))
    assert lost_ms(table(parse_log(content)), damaged) > 100_000


@pytest.mark.parametrize("version", [1, 2])
def test_a_cut_log_reads_up_to_the_cut(run, version):
    content = OLD if version == 1 else run.log.content
    whole = parse_log(content).boots[0].values
    for cut in range(len(content) // 2, len(content), 97):
        values = parse_log(content[:cut]).boots[0].values
        assert np.array_equal(values, whole[: len(values)])
    assert len(values) > len(whole) - 200


def test_pages_whose_header_is_lost_never_join_the_boot_before(run):
    other = written({**run.profile, "participant": "P02"}, [[7, 7]] * 3000)
    log = parse_log(run.log.content + other[-4 * PAGE_BYTES :])
    assert "cannot be read" in log.damage[-1]
    assert np.array_equal(table(log), table(run.log))


def test_a_flash_may_hold_both_formats(run):
    log = parse_log(OLD + run.log.content + OLD)
    assert not log.damage
    old, new = len(parse_log(OLD).boots[0].time_ms), len(run.log.boots[0].time_ms)
    assert [len(boot.time_ms) for boot in log.boots] == [old, new, old]


def test_a_later_format_asks_for_an_upgrade():
    with pytest.raises(InputError, match="format 3 is too new"):
        parse_log(page(wire.MAGIC + b"\3", wire.HEADER_PAGE, 0))


def test_a_flipped_bit_in_format_1_is_put_right_and_still_reported():
    whole = table(parse_log(OLD))
    for bit in range(0, 8 * len(OLD), 1013):
        assert lost_ms(whole, parse_log(flipped(OLD, bit))) == 0, bit


def test_format_1_says_what_worse_damage_costs():
    log = parse_log(flipped(flipped(OLD, 8 * 4100), 8 * 4200))
    left = table(log)[:-1]  # the last step may have lost its outcome
    assert len(left) > 500
    assert np.array_equal(left, table(parse_log(OLD))[: len(left)])
    assert f"from byte 4352 to byte {len(OLD)} is lost" in log.damage[-1]


@pytest.mark.parametrize(
    ("changes", "step", "sound"),
    [
        ({}, b"\0\0", True),
        ({}, b"\1\0", False),  # a count of -1
        ({}, b"\0\1", False),  # an open time of -1
        ({"inputs": [1, 2, 3]}, b"\0\0", False),
        ({"inputs": ["emg1_count"]}, b"\0\0", False),
    ],
)
def test_what_no_board_logs_is_damage_even_on_sound_pages(changes, step, sound):
    profile = ordinary("emg, one body")
    header = json.dumps({"profile": profile, "inputs": inputs(profile)} | changes).encode()
    log = parse_log(format_1(header, b"\x14" + step))
    assert (len(log.boots), len(log.damage)) == (sound, not sound)


@pytest.mark.parametrize("used_pages", [0, 1, 40_000, 65_534, 65_535])
def test_boot_finds_the_end_of_a_16_mb_log_in_few_reads(used_pages):
    reads = []

    def read(block, into, offset):
        reads.append(16 * block + offset // PAGE_BYTES)
        into[:] = bytes(PAGE_BYTES) if reads[-1] < used_pages else wire.BLANK_PAGE

    flash = SimpleNamespace(ioctl=lambda *_: 4096, readblocks=read)
    recorder = Recorder(flash, Sample(2), Engine(starter()), None)
    assert (recorder.next_page, recorder.recording) == (used_pages, used_pages < 65_535)
    assert recorder.page_count < 1 << 16  # as the link counts them
    assert len(reads) <= 32


def test_verify_exits_0_1_or_2(run, cli, tmp_path, monkeypatch):
    path, content = tmp_path / "run.slog", run.log.content
    for variant, code in [
        (content, 0),
        (content[:-100], 1),
        (content[: -6 * PAGE_BYTES], 1),
        (without_pages(content, 22), 1),
        (flipped(content, 0), 1),
        (b"time_s,thigh_left_deg\n", 2),
    ]:
        path.write_bytes(variant)
        outcome = cli("verify", path)
        assert (outcome.code, "another dose" in outcome.err) == (code, False)
    monkeypatch.setattr(verification, "ALGORITHMS", 99)
    for variant, code in [(content, 2), (content[:-100], 1)]:
        path.write_bytes(variant)
        outcome = cli("verify", path)
        assert (outcome.code, "written by release" in outcome.err) == (code, True)


def test_verify_notices_inputs_that_give_other_doses(run):
    boot = parse_log(run.log.content).boots[0]
    assert verification.first_difference(boot) is None
    boot.values[600:] = boot.values[600:, ::-1].copy()
    assert verification.first_difference(boot) >= 600
