"""Vendors' files, against the same recordings as others converted them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from stimloop.files import read_markers, read_recording
from stimloop.model.errors import InputError
from support import reference

FOOT = [f"foot_g{axis}_dps" for axis in "xyz"] + [f"foot_a{axis}_g" for axis in "xyz"]
THIGH = "thigh_right_deg"


def saved(topic, name):
    return reference("data", topic, "as_saved", name)


def converted(*parts):
    return pd.read_csv(reference("data", *parts))


def assert_same_shape(values, expected, within):
    assert np.nanstd(values - np.asarray(expected)) < within


def test_headerless_sensors_by_number():
    path = saved("cycling", "uci_xsens_a15_p1_s01.txt")
    with pytest.raises(InputError, match=r"thigh_right_gyro.*--rate.*45 columns have no names"):
        read_recording(path, [THIGH])
    mapping = {"thigh_right_acc": "28,29,30:m/s2", "thigh_right_gyro": "31,32,33:rad/s"}
    signals = read_recording(path, [THIGH], mapping=mapping, rate_hz=25).signals
    expected = converted("cycling", "uci_dsa", "a15_p1.csv")[:125]
    assert_allclose(signals["thigh_right_gz_dps"], expected.thigh_right_gz_dps, atol=0.051)
    assert_allclose(signals["thigh_right_ax_g"], expected.thigh_right_ax_g, atol=0.0051)
    assert_same_shape(signals[THIGH], expected[THIGH], 1)


def test_raw_counts_need_their_scale():
    path = saved("cycling", "HuGaDB_v1_bicycling_01_10.txt")
    mapping = {"thigh_right_acc": "acc_rt", "thigh_right_gyro": "gyro_rt"}
    with pytest.raises(InputError, match=r"more than a body can give.*FACTOR"):
        read_recording(path, [THIGH], mapping=mapping, rate_hz=58.8)
    mapping = {"thigh_right_acc": "acc_rt*6.1035e-5", "thigh_right_gyro": "gyro_rt*0.0076294"}
    signals = read_recording(path, [THIGH], mapping=mapping, rate_hz=58.8).signals
    expected = converted("cycling", "hugadb", "ride_10.csv")[THIGH]
    assert np.corrcoef(signals[THIGH], expected)[0, 1] > 0.98


@pytest.mark.parametrize(
    ("name", "sensor"),
    [
        ("coleta4_trike_coxa_panturrilha_25.json", "quaternion_thigh"),
        ("coleta2_trike_coxa_panturrilha_25_mov.sto", "femur_r_imu"),
    ],
)
def test_quaternions_ask_for_their_order_and_direction(name, sensor):
    path = saved("cycling", name)
    with pytest.raises(InputError, match="thigh_right_quat="):
        read_recording(path, [THIGH])
    with pytest.raises(InputError, match=":wxyz or :xyzw"):
        read_recording(path, [THIGH], mapping={"thigh_right_quat": sensor})
    mapping = {"thigh_right_quat": f"{sensor}:xyzw"}
    with pytest.raises(InputError, match=r"thigh_right_axis=\+y"):
        read_recording(path, [THIGH], mapping=mapping)
    recording = read_recording(path, [THIGH], mapping=mapping | {"thigh_right_axis": "+y"})
    expected = converted("cycling", "ema_trike", name.partition("_25")[0] + "_25.csv")[-1000:]
    assert_same_shape(recording.signals[THIGH][-1000:], expected[THIGH], 0.5)


def test_opensim_hip_flexion_becomes_extension():
    recording = read_recording(saved("cycling", "ik_coleta1_trike_mov.mot"), [THIGH])
    assert recording.time_s[0] == pytest.approx(20.000524)
    assert recording.signals[THIGH][0] == pytest.approx(-60.691485)
    assert recording.signals["knee_right_deg"][0] == pytest.approx(-62.601098)


def test_kinovea():
    path = saved("cycling", "joelho_quadril_anatomico_angulos.csv")
    recording = read_recording(path, ["Quadril"])
    assert (recording.time_s[-1], recording.signals["Quadril"][-1]) == (24.729, 85.04247)


def test_biometrics_text():
    walk = read_recording(saved("emg", "biometrics_5Nmar.txt"), ["emg_vm_mv"])
    assert (walk.time_s[1], walk.signals["emg_st_mv"][0]) == (0.001, -0.0173)
    assert np.isfinite(walk.signals["emg_vm_mv"]).sum() == 6563
    path = saved("emg", "biometrics_1Apie.txt")
    with pytest.raises(InputError, match="--rate"):
        read_recording(path)
    standing = read_recording(path, mapping={"emg_vm_mv": "vasto medial"}, rate_hz=1000)
    assert (len(standing.time_s), standing.signals["emg_vm_mv"][1]) == (11403, 0.003)


def test_biometrics_datalog():
    path = saved("emg", "biometrics_5Nsen.log")
    recording, expected = read_recording(path), converted("emg", "knee_n05.csv")
    assert_allclose(recording.time_s, expected.time_s)
    for name in ("emg_rf_mv", "emg_vm_mv", "emg_bf_mv"):
        assert_allclose(recording.signals[name], expected[name], atol=0.00011)
    assert_allclose(recording.signals["fx_deg"], expected.knee_deg, atol=1.5)


def test_opensignals():
    two = read_recording(saved("emg", "opensignals_two_devices.txt"))
    assert two.time_s[1] == 0.001
    assert two.signals["emg_port5_chn1_mv"][0] == (127 / 256 - 0.5) * 3
    assert two.signals["emg_port6_chn1_mv"][0] == (32808 / 65536 - 0.5) * 3
    assert read_recording(saved("emg", "opensignals_10_hz.txt")).time_s[1] == 0.1
    bursts = read_recording(saved("emg", "opensignals_bursts.h5")).signals["emg_port3_chn1_mv"]
    assert_allclose(bursts, converted("emg", "biceps_bursts.csv").emg_biceps_mv, atol=0.00006)


def test_xsens():
    path = saved("gait", "xsens_mtw_foot.txt")
    with pytest.raises(InputError, match="--rate"):
        read_recording(path, FOOT)
    recording = read_recording(path, FOOT, rate_hz=100)
    assert recording.time_s[-1] == 9.99
    assert recording.signals["foot_ax_g"][0] == pytest.approx(5.816277 / 9.80665)
    assert recording.signals["foot_gy_dps"][0] == pytest.approx(np.degrees(0.011604))
    assert "taken to be on the foot" in recording.notes[0]


def test_x_io():
    recording = read_recording(saved("gait", "ngimu_short_walk.csv"), FOOT)
    assert (np.diff(recording.time_s) > 0).all()
    assert list(recording.signals["foot_gx_dps"][:3]) == [-0.1428319, 0.04228127, 0.1039857]


def test_trc():
    markers = read_markers(saved("gait", "cortex_walk.trc"))
    assert_allclose(markers.time_s, np.arange(184) / 150)
    assert_allclose(markers.positions_m["L.ASIS"][0], [0.53167438, 0.98134631, -0.56016077])
    assert "V_Mid_ASIS" in markers.positions_m


def test_vicon_csv():
    markers = read_markers(saved("gait", "vicon_nexus_standing.csv"))
    assert_allclose(markers.time_s, np.arange(600) / 200)
    assert np.isnan(markers.positions_m["RPSI"][0]).all()
    assert_allclose(markers.positions_m["LKNE"][0], [0.476201, 4.07506, 0.499892])


def test_c3d_gives_each_signal_its_own_rate():
    path = saved("gait", "vicon_overground.c3d")
    markers = read_markers(path)
    assert "LKneeAngles" not in markers.positions_m
    assert 0.01 < np.nanmin(markers.positions_m["LHEE"][:, 2]) < 0.08
    knee = read_recording(path, mapping={"knee_left_deg": "-LKneeAngles X"})
    assert_allclose(knee.time_s, markers.time_s)
    assert -80 < np.nanmin(knee.signals["knee_left_deg"]) < -50
    emg = read_recording(path, mapping={"emg_vm_mv": "Voltage.L_EMG1"})
    assert_allclose(emg.time_s, markers.time_s[0] + np.arange(459 * 24) / 2400)
    assert 0 < np.abs(emg.signals["emg_vm_mv"]).max() <= 2.501


def test_damaged_c3d_parameters_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("stimloop.files.formats.isolated.PATIENCE_S", -20)
    content = saved("gait", "vicon_overground.c3d").read_bytes()
    (tmp_path / "damaged").write_bytes(content[:600] + b"\x7f" * 64 + content[664:])
    with pytest.raises(InputError, match="damaged"):
        read_markers(tmp_path / "damaged")


@pytest.mark.parametrize(
    "parts",
    [
        ("gait", "vicon_overground.c3d"),
        ("emg", "biometrics_5Nsen.log"),
        ("emg", "opensignals_bursts.h5"),
        ("cycling", "coleta4_trike_coxa_panturrilha_25.json"),
    ],
)
@pytest.mark.parametrize("kept", [0.0002, 0.5])
def test_a_cut_file_is_refused(tmp_path, parts, kept):
    content = saved(*parts).read_bytes()
    (tmp_path / "cut").write_bytes(content[: int(len(content) * kept)])
    with pytest.raises(InputError):
        read_recording(tmp_path / "cut")
