"""The log, from the board's writer to the host's reader."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from endurance.profiles import ordinary
from fuzz.logs import paged
from stimcore.profile import inputs
from stimcore.wire import log as wire
from stimloop import verification
from stimloop.files.log import parse_log
from support.runs import ride


@pytest.fixture(scope="module")
def run():
    return ride(10)[0]


def test_it_holds_the_profile_and_what_the_sensors_saw(run):
    (boot,) = run.log.boots
    assert boot.profile == run.profile
    time_s = run.boot_times_s[0] + boot.time_ms / 1000
    true_deg = np.interp(time_s, run.time_s, run.signals["thigh_right_deg"])
    assert np.abs(boot.values[:, 1] / 100 - true_deg).max() < 2  # about 15 ms of movement


def test_an_hour_of_cycling_fits_1500_kb():
    short, long = (len(ride(seconds)[0].log.content) for seconds in (10, 40))
    assert (long - short) / 30 * 3600 < 1_500_000


@settings(max_examples=30, deadline=None)
@given(st.lists(st.tuples(*[st.integers(-(2**26), 2**26)] * 2), min_size=1, max_size=80))
def test_any_values_come_back(run, rows):
    dose = SimpleNamespace(current_ua=[0, 0], width_us=[400, 400], period_us=33334)
    engine = SimpleNamespace(dose=dose, state=0, reason=0)
    writer, pages = wire.LogWriter(2, dose), []

    def drain():
        pages.extend(bytes(writer.take_page()) for _ in range(writer.waiting))

    stream = b"".join(
        run.log.content[at : at + wire.PAYLOAD_BYTES] for at in range(0, 4096, wire.PAGE_BYTES)
    )
    for byte in stream[: stream.index(b"\n") + 1]:
        writer.header_byte(byte)
        drain()
    for row in rows:
        writer.step(
            SimpleNamespace(elapsed_ms=10, values=row, doubt=0, fault=0, command=0),
            engine,
            row[0] % 3 > 0,
        )
        drain()
    writer.flush()
    drain()
    assert parse_log(b"".join(pages)).boots[0].values.tolist() == [list(row) for row in rows]


def test_a_cut_log_reads_up_to_the_cut(run):
    whole = run.log.boots[0].values
    lengths = []
    for cut in range(2048, len(run.log.content), 97):
        values = parse_log(run.log.content[:cut]).boots[0].values
        assert np.array_equal(values, whole[: len(values)])
        lengths.append(len(values))
    assert lengths[-1] > len(whole) - 200


def test_every_flipped_bit_is_noticed(run):
    for at in range(0, len(run.log.content), 13):
        damaged = bytearray(run.log.content)
        damaged[at] ^= 1 << at % 8
        assert parse_log(bytes(damaged)).damage, at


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
    log = parse_log(paged(wire.MAGIC + bytes([wire.FORMAT]) + header + b"\n\x14" + step))
    assert (len(log.boots), len(log.damage)) == (sound, not sound)


def test_verify_exits_0_1_or_2(run, cli, tmp_path, monkeypatch):
    path, content = tmp_path / "run.slog", run.log.content
    for variant, code in [
        (content, 0),
        (content[:-100], 1),
        (content[:-512], 1),
        (content[:3072] + content[3328:], 1),
        (b"time_s,thigh_left_deg\n", 2),
    ]:
        path.write_bytes(variant)
        assert cli("verify", path).code == code
    path.write_bytes(content)
    monkeypatch.setattr(verification, "ALGORITHMS", 99)
    outcome = cli("verify", path)
    assert (outcome.code, "release 0.1.0" in outcome.err) == (2, True)


def test_verify_notices_inputs_that_give_other_doses(run):
    boot = parse_log(run.log.content).boots[0]
    assert verification.first_difference(boot) is None
    boot.values[600:] = boot.values[600:, ::-1].copy()
    assert verification.first_difference(boot) >= 600
