"""Calibrate each EMG input from a recording of rests and contractions."""

from typing import Any

import numpy as np
import tomlkit

from stimcore.modes.emg.settings import CALIBRATED_KEYS, calibrated_for, is_calibrated
from stimloop.files import Recording
from stimloop.files.profile import parse_document, parse_profile
from stimloop.model.calibration import Calibration
from stimloop.model.errors import InputError
from stimloop.model.profile import Place, Profile
from stimloop.modes.emg import crossings
from stimloop.modes.emg.front_end import LEAST_RATE_HZ
from stimloop.modes.emg.recorded import RecordedProbe

RATE_HZ = 1000  # at which a recording is played to the front end
LONGEST_S = 600
WEAK_CONTRAST = 4


def signal_of(channel: Profile) -> str:
    return f"emg_{channel['source']}_mv"


def calibrate(profile: Profile, recording: Recording) -> Calibration:
    found = Calibration({}, [])
    for index, channel in enumerate(profile["channel"]):
        name = signal_of(channel)
        try:
            result = calibrate_samples(profile, _samples_mv(recording, name), RATE_HZ)
        except crossings.PoorSignalError as error:
            raise InputError(recording.path, error.cause, error.remedy, f"column {name}") from None
        found.changes |= changes_for(profile, index, result)
        found.findings += describe(channel, result)
    return found


def calibrate_samples(profile: Profile, emg_mv: np.ndarray, rate_hz: int) -> crossings.Result:
    settings = profile["emg"]
    probe = RecordedProbe(emg_mv, rate_hz, settings["comparators"])
    return crossings.calibrate(probe, settings["detector"], settings["comparators"])


def changes_for(profile: Profile, index: int, result: crossings.Result) -> dict[Place, object]:
    values = {key: getattr(result, key) for key in CALIBRATED_KEYS}
    values["calibrated_for"] = calibrated_for(profile, profile["channel"][index])
    return {("channel", index, key): value for key, value in values.items()}


def without_stale_calibration(saved_text: str, text: str) -> str:
    """Return an edited profile's text, with `calibrated_for` where the edit outdates a calibration.

    Only the saved text can tell what a calibration without that key was made for.
    """
    try:
        saved, edited = (parse_profile(each, "The profile") for each in (saved_text, text))
    except InputError:
        return text
    if not saved["mode"] == edited["mode"] == "emg":
        return text
    calibrated = list(filter(is_calibrated, saved["channel"]))
    document: Any = parse_document(text, "The profile")
    for channel, table in zip(edited["channel"], document["channel"], strict=True):
        origins = [
            each for each in calibrated if all(each[key] == channel[key] for key in CALIBRATED_KEYS)
        ] or [each for each in calibrated if each["number"] == channel["number"]]
        made_for = [calibrated_for(saved, each) for each in origins]
        stale = made_for and calibrated_for(edited, channel) not in made_for
        if stale and channel["calibrated_for"] is None:
            table["calibrated_for"] = made_for[0]
    return tomlkit.dumps(document)


def describe(channel: Profile, result: crossings.Result) -> list[str]:
    sentences = [
        f"Channel {channel['number']}, {channel['source']}: rest reaches"
        f" {result.rest_level_uv:.1f} µV and effort {result.effort_level_uv:.0f} µV."
        f" Threshold {result.threshold_uv:g} µV at gain {result.gain};"
        f" strongest count {result.strongest_count:g} in 130 ms."
    ]
    if result.raised_above:
        sentences.append(
            f"The threshold was raised above {result.raised_above}, so weak efforts start later."
            f" To avoid that: {crossings.SPIKE_REMEDIES[result.raised_above].lower()}."
        )
    if result.effort_level_uv < WEAK_CONTRAST * result.rest_level_uv:
        sentences.append(
            "That is a weak signal, so expect late starts and some false ones."
            " Try the electrodes nearer the muscle's belly."
        )
    return sentences


def check_rate(recording: Recording, name: str) -> None:
    known_s = recording.time_s[np.isfinite(recording.signals[name])]
    rate_hz = 1 / np.median(np.diff(known_s)) if len(known_s) > 1 else 0
    if round(rate_hz) < LEAST_RATE_HZ:
        cause = f"sampled at {rate_hz:.0f} Hz, too slowly to hold the crossings of raw EMG"
        remedy = f"Record at {RATE_HZ} Hz or more, and neither rectify nor smooth"
        raise InputError(recording.path, cause, remedy, f"column {name}")


def _samples_mv(recording: Recording, name: str) -> np.ndarray:
    if name not in recording.signals:
        others = ", ".join(each for each in recording.signals if each.startswith("emg_"))
        remedy = f"Name its column with --map {name}=COLUMN, or change the channel's source"
        raise InputError(recording.path, f"has no {name}; its EMG is {others or 'none'}", remedy)
    check_rate(recording, name)
    known = np.isfinite(recording.signals[name])
    known_s = recording.time_s[known]
    steps = round(min(known_s[-1] - known_s[0], LONGEST_S) * RATE_HZ)
    at_s = known_s[0] + np.arange(steps + 1) / RATE_HZ
    samples_mv: np.ndarray = np.interp(at_s, known_s, recording.signals[name][known])
    following = np.searchsorted(known_s, at_s).clip(max=len(known_s) - 1)
    samples_mv[known_s[following] - at_s > crossings.TICK_MS / 1000] = np.nan  # a gap is no rest
    return samples_mv
