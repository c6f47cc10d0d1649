"""Formats that are made here, with their own libraries where they have one."""

import json
import struct
import sys

import edfio
import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from stimloop.files import limits, read_markers, read_recording
from stimloop.model.errors import InputError

TIME_S = np.arange(100) / 50
KNEE_DEG = 40 * np.sin(TIME_S)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "recording"


def assert_is_the_knee(path, tolerance=1e-9, **options):
    recording = read_recording(path, ["knee_deg"], **options)
    assert_allclose(recording.time_s, TIME_S, atol=1e-6)
    assert_allclose(recording.signals["knee_deg"], KNEE_DEG, atol=tolerance)


@pytest.mark.parametrize(
    ("variables", "mapping"),
    [
        ({"time_s": TIME_S, "knee_deg": KNEE_DEG, "who": "me", "gains": np.eye(3)}, None),
        ({"trial": {"Fs": 50, "angles": {"knee_rad": np.radians(KNEE_DEG)}}}, None),
        ({"data": np.column_stack([TIME_S, KNEE_DEG])}, {"time_s": "data 1", "knee_deg": "data 2"}),
    ],
)
def test_mat(path, variables, mapping):
    savemat(path, variables, appendmat=False)
    assert_is_the_knee(path, mapping=mapping)


def test_hdf5_as_matlab_saves_it(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["trial/time_s"], file["trial/knee"] = TIME_S[None], np.radians(KNEE_DEG)[None]
        file["trial/knee"].attrs["units"] = "rad"
        file["elsewhere"] = h5py.ExternalLink("another.h5", "/")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_is_the_knee(path)


def test_parquet_with_dates_and_text(path):
    moments = pd.Timestamp("2024-05-01") + pd.to_timedelta(TIME_S, "s")
    pd.DataFrame({"time": moments, "knee_deg": KNEE_DEG, "who": "me"}).to_parquet(path)
    assert_is_the_knee(path)


def test_edf_with_two_rates_never_thins_the_faster(path):
    emg_uv = np.resize([500.0, -500.0], 2000)
    signals = [
        edfio.EdfSignal(KNEE_DEG, 50, label="Knee", physical_dimension="deg"),
        edfio.EdfSignal(emg_uv, 1000, label="EMG VM", physical_dimension="uV"),
    ]
    edfio.Edf(signals).write(path)
    assert_is_the_knee(path, 0.001)
    assert "emg_vm_mv" not in read_recording(path, ["knee_deg"]).signals
    both = read_recording(path, ["knee_deg", "emg_vm_mv"])
    assert_allclose(both.signals["emg_vm_mv"], emg_uv / 1000)
    assert_allclose(both.signals["knee_deg"][::20], KNEE_DEG, atol=0.001)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="starts like EDF"):
        read_recording(path)


def test_xdf(path):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    header = b"""<info><name>leg</name><type>MoCap</type><channel_count>1</channel_count>
        <nominal_srate>50</nominal_srate><channel_format>double64</channel_format><desc><channels>
        <channel><label>Knee</label><unit>degrees</unit></channel></channels></desc></info>"""
    samples = [
        struct.pack("<Bdd", 8, 500 + t, knee) for t, knee in zip(TIME_S, KNEE_DEG, strict=True)
    ]
    content = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    content += chunk(2, struct.pack("<I", 1) + header)
    content += chunk(3, struct.pack("<IBI", 1, 4, len(samples)) + b"".join(samples))
    path.write_bytes(content + chunk(4, struct.pack("<Idd", 1, 500, 0)))
    assert_is_the_knee(path)
    path.write_bytes(content[:-100])
    with pytest.raises(InputError, match="starts like XDF"):
        read_recording(path)


def test_json_in_three_layouts(path):
    samples = [{"time_s": t, "knee": {"deg": k}} for t, k in zip(TIME_S, KNEE_DEG, strict=True)]
    arrays = {"rate_hz": 50, "knee_deg": list(KNEE_DEG), "who": ["me"]}
    for text in (json.dumps(samples), "\n".join(map(json.dumps, samples)), json.dumps(arrays)):
        for comment in ("", "// seated\n"):
            path.write_text(comment + text)
            assert_is_the_knee(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('// seated\n[\n{"time_s": 0,\n"a": [1]},\n\n{"time_s": "x"} ]', "line 6: time_s holds"),
        ('{"time_s": 0}\n\n{"time_s": "x"}', "line 3: time_s holds"),
        ('[{"time_s": 0},\n]', "comma"),
    ],
)
def test_a_flaw_in_json_is_told_with_its_line(path, text, message):
    path.write_text(text)
    with pytest.raises(InputError, match=message):
        read_recording(path)


def test_xsens_counter_wraps_and_shows_lost_packets(path):
    rows = "".join(f"{count}\t\t3.14159265\n" for count in (65534, 65535, 0, 2))
    path.write_text(f"// Update Rate: 100.0Hz\nPacketCounter\tSampleTimeFine\tGyr_X\n{rows}")
    recording = read_recording(path)
    assert_allclose(recording.time_s, [0, 0.01, 0.02, 0.04])
    assert_allclose(recording.signals["gx_dps"], 180)


@pytest.mark.parametrize(("row", "message"), [("0\t32.752", "fractions"), ("0;32752", "tabs")])
def test_opensignals_from_a_spreadsheet_is_not_misread(path, row, message):
    device = {"column": ["nSeq", "A1"], "sensor": ["EMG"], "resolution": [16]}
    header = json.dumps({"a": device | {"device": "channeller", "sampling rate": 1000}})
    path.write_text(f"# OpenSignals Text File\n# {header}\n{row}\n{row}\n")
    with pytest.raises(InputError, match=message):
        read_recording(path, ["emg_a1_mv"])


@pytest.mark.parametrize(
    ("text", "signal"),
    [
        ("inDegrees=yes\rendheader\rtime\tknee_angle_l\r0\t9\r0.1\t50\r", "knee_left_deg"),
        ("// Update Rate: 100.0Hz\rPacketCounter\tGyr_X\r7\t3\r8\t3\r", "gx_dps"),
        ("EMG\r200\r,,EMG\rFrame,Sub Frame,vm\r,,V\r1,0,0.001\r1,1,0\r", "emg_vm_mv"),
    ],
)
def test_a_format_is_known_with_the_line_ends_of_old_macs(path, text, signal):
    path.write_bytes(text.encode())
    assert signal in read_recording(path).signals


def test_a_counter_that_stands_still_is_not_the_clock(path):
    path.write_text("// Update Rate: 100.0Hz\nPacketCounter\tGyr_X\n7\t3\n7\t3\n")
    assert_allclose(read_recording(path).time_s, [0, 0.01])


def test_xsens_dot_has_other_units(path):
    path.write_text("PacketCounter,SampleTimeFine,Quat_W,Gyr_X\n0,4294957296,1,90\n1,6667,1,90\n")
    recording = read_recording(path)
    assert_allclose(recording.time_s, [0, 0.016667])
    assert_allclose(recording.signals["gx_dps"], 90)


def test_vicon_sections_keep_their_rates(path):
    devices = "".join(f"{n // 2 + 11},{n % 2},0.00{n}\n" for n in range(4))
    path.write_text(
        f"Devices\n200\n,,EMG - Voltage\nFrame,Sub Frame,vm\n,,V\n{devices}\n"
        "Trajectories\n100\n,,S:HEE,,\nFrame,Sub Frame,X,Y,Z\n,,mm,mm,mm\n11,0,1,2,3\n12,0,,,\n"
    )
    emg = read_recording(path, mapping={"emg_vm_mv": "3"})
    assert_allclose(emg.time_s, [0.1, 0.105, 0.11, 0.115])
    assert_allclose(emg.signals["emg_vm_mv"], [0, 1, 2, 3])
    markers = read_markers(path)
    assert_allclose(markers.time_s, [0.1, 0.11])
    assert_allclose(markers.positions_m["HEE"], [[0.001, 0.002, 0.003], [np.nan] * 3])


def test_opensim_knee_is_extension_in_either_kind_of_model(path):
    for sign in "+-":
        path.write_text(
            f"inDegrees=no\nendheader\ntime\tknee_angle_l\n0\t{sign}1\n0.1\t{sign}0.5\n"
        )
        assert_allclose(read_recording(path).signals["knee_left_deg"], np.degrees([-1, -0.5]))


@pytest.mark.parametrize(
    ("start", "module", "extra"),
    [
        (b"PAR1", "pyarrow.types", "parquet"),
        (b"XDF:", "pyxdf", "lsl"),
        (b"\x89HDF\r\n", "h5py", "hdf5"),
    ],
)
def test_a_missing_library_is_named(path, monkeypatch, start, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    path.write_bytes(start + bytes(99))
    with pytest.raises(InputError, match=rf"pip install {module.partition('.')[0]}.*\[{extra}\]"):
        read_recording(path)


def test_limits_are_met_before_anything_is_loaded(path):
    with path.open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 1,000 MB"):
        read_recording(path)
    with h5py.File(path, "w") as file:
        file.create_dataset("knee_deg", (10**11,), chunks=True, dtype=float)
    with pytest.raises(InputError, match="limit of 150,000,000 values"):
        read_recording(path)
    for depth in (20, 100_000):
        path.write_text('{"a":' * depth + "1" + "}" * depth)
        with pytest.raises(InputError, match="limit of 16 levels"):
            read_recording(path)


def test_what_is_not_a_file(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_recording(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="folder"):
        read_recording(tmp_path)
