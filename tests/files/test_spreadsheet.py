import numpy as np

from stimloop.files import read_recording, write_csv


def test_numbers_read_back_and_gaps_stay_gaps(tmp_path):
    path = tmp_path / "a.csv"
    write_csv(path, {"time_s": np.arange(3) * 0.1, "knee_deg": [-1.5, np.nan, 2]})
    assert path.read_text() == "time_s,knee_deg\n0,-1.5\n0.1,\n0.2,2\n"
    np.testing.assert_array_equal(read_recording(path).signals["knee_deg"], [-1.5, np.nan, 2])


def test_text_cannot_become_a_formula(tmp_path):
    path = tmp_path / "a.csv"
    write_csv(path, {"=name": ["=1+1", " @x", "fine\r=2", "a,b"]})
    assert path.read_text() == '\'=name\n\'=1+1\n\' @x\n"fine\n=2"\n"a,b"\n'
