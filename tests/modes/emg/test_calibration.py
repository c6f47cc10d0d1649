import json
import random
import tomllib

import numpy as np
import pytest
from scipy import signal

from stimcore.modes.emg.front_end import gain_code, threshold_code
from stimcore.modes.emg.settings import is_calibrated
from stimloop import starters
from stimloop.files import write_csv
from stimloop.files.profile import parse_profile
from stimloop.modes.emg import crossings
from stimloop.modes.emg import inputs as emg_inputs
from stimloop.modes.emg.calibration import without_stale_calibration
from stimloop.modes.emg.front_end import BandPass, Comparator
from stimloop.modes.emg.pair import SurfaceEmg
from stimloop.modes.emg.recorded import RecordedProbe
from support.emg import three_contractions

EMG_MV = three_contractions()
TIME_S = np.arange(len(EMG_MV)) / 1000
NOISE = np.random.default_rng(0).normal(size=len(EMG_MV))


def mains(hz, amplitude_mv):
    return amplitude_mv * np.sin(2 * np.pi * hz * TIME_S)


def edges(emg_mv, gain, threshold_uv):
    comparator = Comparator(1, gain_code(gain), threshold_code(threshold_uv, gain))
    return comparator.count(map(BandPass(1000).filter, emg_mv))


def test_the_band_pass_matches_scipy_and_ignores_an_offset():
    sections = signal.butter(2, (70, 400), "bandpass", fs=1000, output="sos")
    band_pass = BandPass(1000)
    found = [band_pass.filter(300 + sample) for sample in EMG_MV]
    assert found == pytest.approx(signal.sosfilt(sections, EMG_MV - EMG_MV[0]), abs=1e-9)


def test_the_comparator_has_a_threshold_hysteresis_and_a_ceiling():
    assert edges(mains(170, 0.1), 1000, 50) == pytest.approx(170 * 12, abs=2)
    assert edges(mains(170, 0.1), 1000, 150) == 0
    assert edges(mains(170, 0.01), 500, 1) == 1  # it never falls the 60 µV that would re-arm it
    assert edges(mains(170, 10), 1000, 950) == 0


class Person:
    """Answers each request with new EMG, as someone on cue does."""

    def __init__(self):
        self.emg, self.band_pass = SurfaceEmg(random.Random(1), 1000), BandPass(1000)
        self.rests = self.contractions = 0

    def counts(self, setting, effort):
        gain, threshold_uv = setting
        comparator = Comparator(1, gain_code(gain), threshold_code(threshold_uv, gain))
        samples = [self.band_pass.filter(self.emg.sample_mv(effort)) for _ in range(2000)]
        return np.array([comparator.count(tick) for tick in np.reshape(samples, (-1, 10))])

    def at_rest(self, setting):
        self.rests += 1
        return self.counts(setting, 0)

    def in_long_rest(self, setting):
        return np.concatenate([self.at_rest(setting) for _ in range(4)])

    def in_effort(self, setting, repetitions):
        self.contractions += repetitions
        return [self.counts(setting, 1) for _ in range(repetitions)]


def test_a_person_on_cue_calibrates_like_their_recording():
    person = Person()
    live, recorded = map(crossings.calibrate, (person, RecordedProbe(EMG_MV, 1000)))
    assert live[:5] == pytest.approx(recorded[:5], rel=0.15)
    assert (person.rests, person.contractions) == (12, 8)


def test_the_threshold_scales_with_the_signal():
    small, large = (crossings.calibrate(RecordedProbe(k * EMG_MV, 1000)) for k in (1, 8))
    assert large.threshold_uv == pytest.approx(8 * small.threshold_uv, rel=0.12)
    assert large.strongest_count == pytest.approx(small.strongest_count, rel=0.12)


def with_spikes(source, scale=1):
    return np.tile(EMG_MV, 2) + scale * np.array([source(step / 1000) for step in range(24_000)])


def intermittent(source):
    return lambda time_s: source(time_s) * (time_s % 3 < 1.5)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("make", "name"),
    [
        (emg_inputs.heartbeat, "the heartbeat"),
        (lambda rng: intermittent(emg_inputs.resting_units(rng)), "resting motor units"),
    ],
)
def test_the_threshold_is_raised_above_spikes_at_rest(make, name, seed):
    emg_mv = with_spikes(make(random.Random(seed)))
    result = crossings.calibrate(RecordedProbe(emg_mv, 1000))
    assert result.raised_above == name
    rest_mv = emg_mv.reshape(-1, 4000)[:, 100:2500]
    assert sum(edges(each, *result[:2]) for each in rest_mv) <= 4


@pytest.mark.parametrize(
    ("source", "scale", "name"),
    [
        (emg_inputs.heartbeat(random.Random(0)), 5, "the heartbeat"),
        (emg_inputs.resting_units(random.Random(0)), 6, "motor units"),
        (emg_inputs.other_stimulator(25), 1, "another stimulator"),
    ],
)
def test_spikes_as_large_as_effort_are_refused_by_name(source, scale, name):
    with pytest.raises(crossings.PoorSignalError, match=name):
        crossings.calibrate(RecordedProbe(with_spikes(source, scale), 1000))


@pytest.fixture
def profile(tmp_path):
    path = tmp_path / "emg.toml"
    path.write_bytes(starters.path_of("emg").read_bytes())
    return path


def recording(folder, emg_mv, time_s=TIME_S, name="emg_vm_mv"):
    write_csv(folder / "emg.csv", {"time_s": time_s, name: emg_mv})
    return folder / "emg.csv"


GAP = (TIME_S > 4) & (TIME_S < 6)


@pytest.mark.parametrize(
    "emg_mv",
    [EMG_MV, EMG_MV + 1650, np.where(GAP, np.nan, EMG_MV), np.where(GAP, 0, EMG_MV)],
    ids=["clean", "offset", "gap", "padding"],
)
def test_calibrate_rewrites_the_profile(cli, profile, emg_mv):
    comments = profile.read_text().count("#")
    assert cli("calibrate", profile, "--from", recording(profile.parent, emg_mv)).code == 0
    channel = tomllib.loads(profile.read_text())["channel"][0]
    assert channel["threshold_uv"] == pytest.approx(12, abs=1.5)
    assert channel["strongest_count"] == pytest.approx(19, abs=2.5)
    assert profile.read_text().count("#") == comments


@pytest.mark.parametrize(
    ("emg_mv", "cause"),
    [
        (0 * EMG_MV, "flat"),
        (0 * EMG_MV + 1.5, "flat"),
        (EMG_MV / 1000, "flat"),
        (0.0002 * NOISE, "flat"),
        (EMG_MV.clip(-0.05, 0.05), "saturated"),
        ((100 * EMG_MV).clip(-1.65, 1.65), "saturated"),
        (1000 * EMG_MV, "saturated"),
        (1.65 * np.sign(NOISE), "saturated"),
        (EMG_MV + mains(50, 0.1), "mains hum"),
        (EMG_MV + mains(60, 1), "mains hum"),
        (EMG_MV + mains(50, 20), "mains hum"),
        (EMG_MV + mains(50, 0.2) + mains(150, 0.1), "mains hum"),
        (EMG_MV + mains(50, 0.5) * (TIME_S > 6), "mains hum"),
        (mains(50, 0.5), "mains hum"),
        (0.003 * NOISE + mains(60, 0.03), "mains hum"),
        (EMG_MV + 0.2 * NOISE, "noisy at rest"),
        (0.003 * NOISE, "no contraction"),
    ],
)
def test_a_poor_signal_is_refused_with_its_cause(cli, profile, emg_mv, cause):
    before = profile.read_bytes()
    outcome = cli("calibrate", profile, "--from", recording(profile.parent, emg_mv))
    assert outcome.code == 2
    assert cause in outcome.err
    assert "emg_vm_mv" in outcome.err
    assert profile.read_bytes() == before


def test_recordings_that_cannot_serve(cli, profile):
    folder = profile.parent
    slow = recording(folder, EMG_MV[::100], TIME_S[::100])
    assert "10 Hz" in cli("calibrate", profile, "--from", slow).err
    assert "10 Hz" in cli("replay", profile, slow, "--out", folder / "run").err
    short = recording(folder, EMG_MV[:2000], TIME_S[:2000])
    assert "shorter than 3 s" in cli("calibrate", profile, "--from", short).err
    other = recording(folder, EMG_MV, name="emg_rf_mv")
    assert "emg_rf_mv" in cli("calibrate", profile, "--from", other).err


@pytest.mark.parametrize(("scale", "trips"), [(1, []), (0, ["not_calibrated"])])
def test_the_bench_calibrates_for_one_run_if_it_can(cli, profile, scale, trips):
    before, out = profile.read_bytes(), profile.parent / "run"
    assert cli("replay", profile, recording(profile.parent, scale * EMG_MV), "--out", out).code == 0
    summary = json.loads((out / "summary.json").read_text())
    assert [trip["reason"] for trip in summary["trips"]] == trips
    assert summary["channels"][0]["bursts"] == 3 * scale
    assert "calibrate" in summary["origin"]
    assert profile.read_bytes() == before
    assert cli("verify", out / "run.slog").code == 0


EDITS = [
    ('source = "vm"', 'source = "rf"', False),
    ('detector = "sliding"', 'detector = "window"', False),
    ("[emg]", "[emg]\ncomparators = 2", False),
    ("same_body = false", "same_body = true", False),
    ('source = "vm"', 'source = " VM"', True),
    ("max_ma = 40", "max_ma = 30", True),
]


def counts_as_calibrated(text):
    return is_calibrated(parse_profile(text.replace("_hz = 40", "_hz = 20"), "")["channel"][0])


def test_a_calibration_counts_only_for_the_settings_that_it_was_made_with(cli, profile):
    assert cli("calibrate", profile, "--from", recording(profile.parent, EMG_MV)).code == 0
    for old, new, counts in EDITS:
        assert counts_as_calibrated(profile.read_text().replace(old, new)) == counts, new


@pytest.mark.parametrize(("old", "new", "counts"), EDITS)
def test_a_calibration_that_names_no_settings_is_lost_by_an_edit_of_them(profile, old, new, counts):
    calibration = "gain = 3400\nthreshold_uv = 44.5\nstrongest_count = 33.2\ndrive ="
    saved = profile.read_text().replace("drive =", calibration).replace("_hz = 40", "_hz = 20")
    assert counts_as_calibrated(saved)
    assert counts_as_calibrated(without_stale_calibration(saved, saved.replace(old, new))) == counts
