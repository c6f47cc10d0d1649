"""Real EMG through the whole firmware, after `calibrate`, judged by an independent scorer."""

import shutil

import numpy as np
import pytest

from stimloop.bench.board import STEP_MS
from stimloop.files import read_recording
from stimloop.files.profile import load_profile
from stimloop.workflows.calibration import calibrate
from stimloop.workflows.simulation import replay_scenario
from support import reference, scorer


def inputs(pattern, *sources):
    paths = sorted(reference("data", "emg").glob(pattern))
    return [(path, source) for path in paths for source in sources]


def natural():
    return inputs("knee_*.csv", "rf", "vm") + inputs("biceps_bursts.csv", "biceps")


def respond(folder, path, source, detector, step_ms):
    profile = shutil.copyfile(reference("profiles", "emg.toml"), folder / "emg.toml")
    text = profile.read_text().replace('"vm"', f'"{source}"')
    profile.write_text(text.replace('detector = "sliding"', f'detector = "{detector}"'))
    calibrate(profile, path)
    scenario = replay_scenario(load_profile(profile), path)
    scenario.intensity_percent, scenario.step_ms = 100, step_ms
    run = scenario.run()
    assert not run.stops, f"{path.name}, {source}"
    recording = read_recording(path)
    emg_mv = recording.signals[f"emg_{source}_mv"]
    score = scorer("score_emg").score
    return score(recording.time_s, emg_mv, run.pulses.time_s, run.pulses.current_ma)


def pooled(folder, pairs, detector="sliding", step_ms=STEP_MS):
    scores = [respond(folder, path, source, detector, step_ms) for path, source in pairs]

    def total(key):
        return sum(score[key] for score in scores)

    stimulated = sum(score["rest_s"] * (score["rest_stimulated_pct"] or 0) for score in scores)
    figures = {
        "contractions": total("contractions"),
        "onset_ms": np.median(np.concatenate([score["onsets_ms"] for score in scores])),
        "release_ms": np.median(np.concatenate([score["releases_ms"] for score in scores])),
        "rest_percent": stimulated / total("rest_s"),
        "missed_percent": 100 * total("missed") / total("contractions"),
        "correlation": np.median([score["correlation"] or 0 for score in scores]),
    }
    print(f"\n{detector}:", ", ".join(f"{key} {value:.3g}" for key, value in figures.items()))
    return figures


def test_sliding_follows_natural_contractions(tmp_path):
    figures = pooled(tmp_path, natural())
    assert figures["contractions"] == 122
    assert figures["onset_ms"] <= 130
    assert figures["release_ms"] <= 120
    assert figures["rest_percent"] <= 1.2
    assert figures["missed_percent"] <= 5
    assert figures["correlation"] >= 0.80


def test_sliding_follows_them_on_a_slow_board(tmp_path):
    figures = pooled(tmp_path, natural(), step_ms=12)
    assert figures["onset_ms"] <= 150
    assert figures["missed_percent"] <= 5


def test_window_starts_as_late_as_the_published_pipeline(tmp_path):
    """It lets go sooner, since silence cuts it as a guard against a stuck input."""
    figures = pooled(tmp_path, natural(), "window")
    assert 300 <= figures["onset_ms"] <= 480
    assert figures["missed_percent"] <= 10


@pytest.mark.parametrize(("detector", "range_ms"), [("sliding", (0, 90)), ("window", (200, 330))])
def test_abrupt_onsets(tmp_path, detector, range_ms):
    figures = pooled(tmp_path, inputs("spliced_*.csv", "vm"), detector)
    assert range_ms[0] <= figures["onset_ms"] <= range_ms[1]
    assert figures["missed_percent"] == 0


def replayed(profile, name):
    scenario = replay_scenario(load_profile(profile), reference("cases", f"emg_{name}.csv"))
    run = scenario.run()
    assert run.breaches == []
    return run


@pytest.mark.parametrize("name", ["resting_units", "heartbeat"])
def test_spikes_at_rest_draw_no_burst_after_calibration(tmp_path, name):
    profile = shutil.copyfile(reference("cases", "emg_clean.toml"), tmp_path / "emg.toml")
    calibrate(profile, reference("cases", f"emg_{name}.csv"))
    assert len(replayed(profile, name).pulses.bursts()) == 3


@pytest.mark.parametrize(
    ("profile", "name", "reason", "most_s"),
    [
        ("clean", "30hz_artefact", "emg_regular", 2),
        ("lifted_electrode", "lifted_electrode", "emg_locked_out", 16),
    ],
)
def test_what_is_not_effort_ends_in_a_named_hold(profile, name, reason, most_s):
    run = replayed(reference("cases", f"emg_{profile}.toml"), name)
    assert [hold.reason for hold in run.holds] == [reason]
    assert np.ptp(run.pulses.time_s) <= most_s
