import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stimloop import InputError, analyse_gait, validate_gait
from stimloop.analysis.bland_altman import bland_altman
from stimloop.analysis.gait.markers import marker_angles_deg
from stimloop.files import read_markers, read_recording, write_csv
from support import reference
from support.walking import recorded, walked

SHOE_M = {"L.Heel": (-0.1, 0, 0.03), "L.MT2": (0.1, 0, 0.05), "L.MT5": (0.07, 0.05, 0.02)}
Y_UP = Rotation.from_euler("xy", (-90, 140), degrees=True)


@pytest.fixture(scope="module")
def walk():
    return analyse_gait(recorded("walk_left"))


def optical(path, shift_s=0.0, scale=1.0, rows=slice(None)):
    truth = read_recording(reference("data", "gait", "walk_left.reference.csv"))
    angles = {name: scale * values[rows] for name, values in truth.signals.items()}
    write_csv(path, {"time_s": truth.time_s[rows] + shift_s, **angles})
    return path


def trc(path, truth, laboratory):
    """Write the markers of a left shoe that moves through the walker's true angles."""
    pitch, roll = truth.signals["dorsiflexion_deg"], -truth.signals["inversion_deg"]
    attitude = Rotation.from_euler("yx", np.column_stack([-pitch, roll]), degrees=True)
    place_m = np.column_stack(
        [0.6 * truth.time_s, 0 * pitch, 0.05 * (1 - truth.signals["heel_down"])]
    )
    points = [1000 * laboratory.apply(attitude.apply(at) + place_m) for at in SHOE_M.values()]
    count = len(pitch)
    header = (
        "PathFileType\t4\t(X/Y/Z)\twalk.trc\nDataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits\n"
        f"200\t200\t{count}\t3\tmm\nFrame#\tTime\t" + "\t\t\t".join(SHOE_M) + "\t\t\n"
        "\t\tX1\tY1\tZ1\tX2\tY2\tZ2\tX3\tY3\tZ3\n"
    )
    rows = np.column_stack([np.arange(count) + 1, truth.time_s, *points])
    np.savetxt(path, rows, "%.6g", "\t", header=header, comments="")
    return path


def test_limits_of_agreement():
    agreement = bland_altman([1, 1, 1, 1], [2, 3, 4, np.nan])
    assert (agreement.count, agreement.bias, agreement.sd) == (3, 2, 1)
    assert (agreement.lower, agreement.upper) == pytest.approx((0.04, 3.96))


@pytest.mark.parametrize(
    ("shift_s", "rows"), [(0.0037, slice(None)), (-512.3456, slice(None)), (-8.5, slice(850, 1400))]
)
def test_the_lag_is_found_to_a_fraction_of_a_sample(walk, shift_s, rows, tmp_path):
    validation = validate_gait(walk, optical(tmp_path / "truth.csv", shift_s, rows=rows))
    assert validation.lag_s == pytest.approx(-shift_s, abs=0.001)
    assert validation.rmse_deg["dorsiflexion"] < 1.0
    assert validation.agreement["dorsiflexion_strike_deg"].sd < 1.0


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"scale": np.pi / 180}, "does not follow|degrees"),
        ({"scale": 0.3}, "degrees"),
        ({"scale": -1}, "toes up positive"),
        ({"rows": slice(400, 480)}, "no whole stride"),
    ],
)
def test_a_reference_that_cannot_be_right_is_named(walk, options, named, tmp_path):
    with pytest.raises(InputError, match=named):
        validate_gait(walk, optical(tmp_path / "truth.csv", **options))


@pytest.mark.parametrize("laboratory", [Rotation.identity(), Y_UP])
def test_markers_give_the_true_angles_whichever_axis_is_up(laboratory, tmp_path):
    validation = validate_gait(
        analyse_gait(walked()), trc(tmp_path / "w.trc", walked(), laboratory)
    )
    assert abs(validation.lag_s) < 0.001
    assert max(validation.rmse_deg.values()) < 0.2


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize(
    ("name", "has_inversion"), [("cortex_walk.trc", True), ("vicon_overground.c3d", False)]
)
def test_laboratories_markers_are_known_by_name(name, has_inversion, side):
    markers = read_markers(reference("data", "gait", "as_saved", name))
    dorsiflexion_deg, inversion_deg = marker_angles_deg(markers, side).T
    assert 10 < np.nanmax(dorsiflexion_deg) < 40
    assert -90 < np.nanmin(dorsiflexion_deg) < -45
    assert np.isfinite(inversion_deg).any() == has_inversion


def test_unknown_markers_and_a_standing_trial_are_named():
    markers = read_markers(reference("data", "gait", "as_saved", "vicon_nexus_standing.csv"))
    with pytest.raises(InputError, match="does not move"):
        marker_angles_deg(markers, "left")
    with pytest.raises(InputError, match=r"--markers .* LHEE"):
        marker_angles_deg(markers, "left", ["heel", "toe", "edge"])
