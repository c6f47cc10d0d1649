"""Files that would take too much time or memory are refused at once, and by name."""

import json
import struct
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from endurance.profiles import ordinary
from fuzz.logs import format_1
from stimcore.profile import inputs
from stimcore.wire import log as wire
from stimloop import starters
from stimloop.files import limits, log, read_recording
from stimloop.files.profile import load_profile, parse_profile
from stimloop.model.errors import InputError

MAT = b"MATLAB 5.0".ljust(124) + b"\0\1IM"
STARTER = starters.path_of("cycling").read_text(encoding="utf-8")
VICON_SECTION = "Devices\n200\n,,EMG\nFrame,Sub Frame,vm\n,,V\n1,0,1\n2,0,1\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "recording"


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def matrix(sort, shape, *parts):
    head = element(6, struct.pack("<II", sort, 0)) + element(5, struct.pack("<2i", *shape))
    return element(14, head + element(1, b"a") + b"".join(parts))


def compressed(content):
    packed = zlib.compress(content)
    return struct.pack("<II", 15, len(packed)) + packed


def xdf(channels, samples):
    described = b"\2\0\1\0\0\0<i><channel_count>%d</channel_count></i>" % channels
    chunks = (described, b"\3\0\1\0\0\0\4" + struct.pack("<I", samples))
    return b"XDF:" + b"".join(bytes([1, len(chunk)]) + chunk for chunk in chunks)


THREE = matrix(6, (3, 1), element(9, bytes(24)))
REFUSED = {
    "long row": ("a,b\n1,2\n" + "3," * 600_000, "line 3.*limit of 1,000,000 characters"),
    "long row in quotes": ("a,b\n1,2\n" + f'"{"x" * 999}\n",' * 1001, "1,000,000 characters"),
    "late wide row": ("a,b\n" + "1,2\n" * 300 + "1," * 2001, "limit of 2,000 columns"),
    "long name": ("time_s," + "acc_" * 10_000 + "\n0,1\n1,2\n", "limit of 1,000 characters"),
    "long key of a sample": (json.dumps([{"k" * 1001: 1}]), "limit of 1,000 characters"),
    "long key of an array": (json.dumps({"k" * 1001: [1, 2]}), "limit of 1,000 characters"),
    "ever new keys": (json.dumps([{n: 1} for n in range(2001)]), "limit of 2,000 columns"),
    "wide sample": (json.dumps([[[1] * 50] * 50]), "limit of 2,000 columns"),
    "vanishing rate": (json.dumps({"fs": 1e-320, "a": [1] * 20}), "not state its sample rate"),
    "long step": ("time_s,a\n0,1\n0.1,1\n86401,1\n", "line 4.*jumps"),
    "late header": (
        "title\n" * 200 + "time_s,a\n0,1\n1,2\n",
        "no rows of numbers in its first 200",
    ),
    "empty samples": ("[{}, {}]", "no samples"),
    "many sections": (VICON_SECTION * 700, "limit of 2,000 columns"),
    "endless header": ("# OpenSignals Text File\n#" + " " * 10**6 + "{}", "cannot be read"),
    "xdf channels": (xdf(10**9, 1), "limit of 2,000 columns"),
    "xdf samples": (xdf(1, 10**9), "fewer samples than it says"),
    "mat that crashes SciPy": (MAT + matrix(6, (3, 1), element(200, bytes(24))), "like MAT"),
    "mat cells": (MAT + matrix(1, (10**9, 10**6)), "limit of 5 GB"),
    "mat cut": (MAT + THREE[:-8], "starts like MAT"),
    "mat packed long": (MAT + compressed(THREE + bytes(10**6)), "starts like MAT"),
}


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_a_recording_is_refused(path, content, message):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(InputError, match=message):
        read_recording(path)


def test_json_has_a_lower_limit_on_its_size(path):
    with path.open("wb") as file:
        file.write(b'{"a":')
        file.truncate(limits.MAX_JSON_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_recording(path)


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("MAX_ARRAYS", json.dumps(dict.fromkeys(range(11), 1)).encode()),
        ("MAX_VALUES", json.dumps(dict.fromkeys("abcd", (1, 2, 3))).encode()),
        ("MAX_VALUES", VICON_SECTION.encode() * 2),
        ("MAX_VALUES", b"Biometrics DataLog File\x1a"),
    ],
    ids=["arrays", "values", "vicon", "datalog"],
)
def test_small_parts_add_up_to_a_limit(path, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 10)
    path.write_bytes(content)
    with pytest.raises(InputError, match="limit of 10 "):
        read_recording(path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": "a", "shape": (10**5,), "dtype": [("b", "u1", 2000)]}, "150,000,000 values"),
        ({"name": "a", "dtype": "u1", "chunks": (10**9,), "maxshape": (None,)}, "150,000,000"),
        ({"name": "a" * 1001, "dtype": "u1"}, "limit of 1,000 characters"),
    ],
)
def test_hdf5_is_judged_by_what_it_would_unpack(path, options, message):
    with h5py.File(path, "w") as file:
        file.create_dataset(**{"shape": (2,)} | options)
    with pytest.raises(InputError, match=message):
        read_recording(path)


@pytest.mark.parametrize("packed", [False, True])
def test_mat_signals_are_found_among_what_is_not_opened(path, packed):
    cell = np.empty(1, object)
    cell[0] = {"ab": np.int16([[1, 4], [2, 5], [3, 6]])}
    others = {"z": np.ones(3) * 1j, "text": "P07", "cells": np.array([1, "b", 2], object)}
    savemat(path, others | {"cell": cell}, appendmat=False, do_compression=packed)
    signals = read_recording(path, rate_hz=1).signals
    assert {name: list(each) for name, each in signals.items()} == {
        "ab_1": [1, 2, 3],
        "ab_2": [4, 5, 6],
    }


def test_a_mat_file_is_held_to_the_limits(path):
    nested = {"a": np.ones(3)}
    for _ in range(20):
        nested = {"a": nested}
    savemat(path, nested, appendmat=False)
    with pytest.raises(InputError, match="limit of 16 levels"):
        read_recording(path)


def test_mat_arrays_of_one_name_are_both_kept(path):
    path.write_bytes(MAT + THREE * 2)
    assert len(read_recording(path, rate_hz=1).signals) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("".join(f"a{n} = 1\n" for n in range(1001)), "limit of 1,000 parts"),
        ("x = '''\n'''\n" + 'a . "#\\"".' * 3 + "b = 1", "line 3.*limit of 5 levels"),
        ("a." * 30_000 + "b = 1", "not valid TOML"),
    ],
    ids=["parts", "depth", "endless key"],
)
def test_a_profile_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_profile(text, "profile")


def test_a_profile_file_may_have_64_kb(path):
    path.write_bytes(STARTER.encode().ljust(64 << 10, b"#"))
    load_profile(path)
    path.write_bytes(path.read_bytes() + b"#")
    with pytest.raises(InputError, match="too large"):
        load_profile(path)


def test_comments_do_not_count_against_a_profile():
    wordy = STARTER.replace("\n", " # it's e.g. 1.2.3.4.5" + ",." * 50 + "\n")
    assert parse_profile(wordy, "wordy") == parse_profile(STARTER, "starter")


def test_a_log_that_is_too_large_is_refused(path, monkeypatch):
    monkeypatch.setattr(log, "MOST_BYTES", 1 << 20)
    path.write_bytes(wire.MAGIC + bytes(1 << 20))
    with pytest.raises(InputError, match="over 1 MB"):
        log.read_log(path)


def test_a_log_with_too_many_steps_is_refused(monkeypatch):
    monkeypatch.setattr(log, "MOST_ENTRIES", 10)
    with pytest.raises(InputError, match="limit of 10 steps"):
        log.read_log(next(Path(__file__).parents[1].glob("samples/**/*.slog")))


@pytest.mark.parametrize(("header_bytes", "sound"), [(65_000, True), (66_000, False)])
def test_a_log_header_may_have_64_kb(header_bytes, sound):
    profile = ordinary("drop foot")
    header = json.dumps({"profile": profile, "inputs": inputs(profile)}).ljust(header_bytes)
    read = log.parse_log(format_1(header.encode(), b""))
    assert (len(read.boots), len(read.damage)) == (sound, not sound)
