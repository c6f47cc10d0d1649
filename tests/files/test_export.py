"""Each export is read back with its format's own library, and then with ours."""

import edfio
import numpy as np
import pandas as pd
import pyarrow.parquet
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

from stimloop.files import read_recording, write_csv
from stimloop.modes import faults
from support.runs import ride

LIBRARIES = {
    "csv": pd.read_csv,
    "mat": lambda path: loadmat(path, squeeze_me=True),
    "parquet": pyarrow.parquet.read_table,
}


def made_up(rate_hz=100):
    random = np.random.default_rng(0)
    columns = {
        "time_s": (2.5 + np.arange(1234) / rate_hz).round(9),
        "thigh_right_deg": random.uniform(-60, 20, 1234).round(2),
        "emg_tibialis_anterior_mv": random.normal(0, 0.2, 1234).round(8),
        "current_ma": np.full(1234, 40.0),
    }
    columns["thigh_right_deg"][[0, 7, 8, -1]] = np.nan
    return columns


@pytest.fixture
def export(cli, tmp_path):
    def export(columns, extension):
        write_csv(tmp_path / "in.txt", columns)
        out = tmp_path / f"out.{extension}"
        assert cli("export", tmp_path / "in.txt", "--out", out).code == 0
        return out

    return export


@pytest.mark.parametrize("extension", LIBRARIES)
def test_exact_formats(export, extension):
    columns = made_up()
    out = export(columns, extension)
    theirs, ours = LIBRARIES[extension](out), read_recording(out).to_dataframe().reset_index()
    for name, values in columns.items():
        assert_array_equal(theirs[name], values)
        assert_array_equal(ours[name], values)


@pytest.mark.parametrize("rate_hz", [100, 204.8, 58.8, 1000 / 3, 25])
def test_edf_is_exact_where_sixteen_bits_allow(export, rate_hz):
    columns = made_up(rate_hz)
    out = export(columns, "edf")
    edf = edfio.read_edf(out)
    thigh = edf.get_signal("thigh_right")
    assert (edf.reserved, thigh.physical_dimension) == ("EDF+C", "deg")
    assert_allclose(thigh.data[9:1233], columns["thigh_right_deg"][9:1233], atol=1e-9)
    ours = read_recording(out)
    assert_allclose(ours.time_s, columns.pop("time_s"), atol=0.1 / rate_hz, rtol=0)
    for name, values in columns.items():
        step = np.ptp(values) / 65535 if name.startswith("emg") else 1e-9
        assert_allclose(ours.signals[name], values, atol=step)


def test_edf_marks_a_pause_as_missing(export, caplog):
    time_s = np.r_[0:100, 300:400] / 100
    back = read_recording(export({"time_s": time_s, "knee_deg": time_s}, "edf"))
    assert "uneven" in caplog.text
    assert_allclose(
        back.signals["knee_deg"], np.r_[0:100, [np.nan] * 200, 300:400] / 100, atol=1e-9
    )


def test_names_that_matlab_cannot_hold(export):
    columns = {"time_s": [0, 0.1], "1st": [1, 2], "genou_plié_deg": [3, 4]}
    variables = loadmat(export(columns, "mat"), squeeze_me=True)
    assert list(variables["signal1_1st"]) == [1, 2]
    assert list(variables["signal2_genou_pli__deg"]) == [3, 4]


@pytest.mark.parametrize(
    ("name", "message"),
    [("in.csv", "the recording itself"), ("a.xlsx", ".mat"), ("a.edf", "large")],
)
def test_a_refused_export_writes_nothing(cli, tmp_path, name, message):
    text = "time_s,count\n0,1e9\n0.1,2\n"
    (tmp_path / "in.csv").write_text(text)
    outcome = cli("export", tmp_path / "in.csv", "--out", tmp_path / name)
    assert outcome.code == 2
    assert message in outcome.err
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("in.csv", text)]


def test_inspect_lists_the_columns_even_while_it_asks_for_a_rate(cli, tmp_path):
    (tmp_path / "a.csv").write_text("Hip (rad);who\n0;me\n1,5;me\n")
    asked = cli("inspect", tmp_path / "a.csv")
    assert (asked.code, "--rate" in asked.err) == (2, True)
    assert "1 Hip (rad) hip_deg 0 85.9437 2 who (text)" in " ".join(asked.out.split())
    shown = cli("inspect", tmp_path / "a.csv", "--rate", 50, "--map", "thigh_left_deg=-hip")
    assert "1 Hip (rad) thigh_left_deg -85.9437 0" in " ".join(shown.out.split())
    assert "2 samples from 0 to 0.02 s at 50 Hz, timed by --rate." in shown.out


def test_notes_leave_standard_error_to_the_error(cli, tmp_path):
    (tmp_path / "in.csv").write_text("time,count\n0,1e9\n0.1,2\n")
    outcome = cli("export", tmp_path / "in.csv", "--out", tmp_path / "out.edf")
    assert "time has no unit; its steps fit seconds" in outcome.out
    assert outcome.err.count("\n") == 1


def test_a_logs_stale_angles_are_missing(tmp_path):
    run, _ = ride(3, faults=[faults.parse("imu-lost@2")])
    (tmp_path / "run.slog").write_bytes(run.log.content)
    missing = np.isnan(read_recording(tmp_path / "run.slog").signals["thigh_left_deg"])
    assert missing[-1]
    assert not missing[-200:-100].any()


def test_a_log_shows_what_reached_the_electrodes(tmp_path):
    run, _ = ride(8)
    (tmp_path / "run.slog").write_bytes(run.log.content)
    frame = read_recording(tmp_path / "run.slog").to_dataframe()
    assert np.ptp(frame.thigh_left_deg) == pytest.approx(40, abs=1)
    channel = run.profile["channel"][0]
    pulses, current_ma = run.pulses.on(channel["number"]), frame[f"{channel['muscle']}_ma"]
    assert current_ma.max() == pulses.current_ma.max() > 0
    assert (np.diff(np.sign(current_ma)) > 0).sum() == len(pulses.bursts())
    assert not current_ma[frame.state != 1].any()
    assert frame.intensity_percent.iloc[-1] == 50

    (tmp_path / "run.slog").write_bytes(run.log.content[:-300])
    cut = read_recording(tmp_path / "run.slog")
    assert "incomplete" in cut.notes[0]
    assert cut.profile["channel"] == run.profile["channel"]
