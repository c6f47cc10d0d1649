"""Calibrate one EMG input from nothing but counts at thresholds, which is all that a board has.

`calibrate` asks a `Probe` for about ten rests and nine contractions. A probe may cue a person and
read a board, or replay a recording.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from stimcore import reasons
from stimcore.modes.emg import front_end
from stimcore.modes.emg.crossings import DETECTORS, EFFORT_SCALE
from stimcore.modes.emg.interference import MAINS_HZ, TRAIN_MS, MainsGuard, TrainGuard
from stimloop.model.errors import StimloopError

Counts = NDArray[np.int_]  # one for each tick

TICK_MS = 10
BLOCK_TICKS = 25  # a rest is judged in blocks of this length
REPETITIONS = 3
LOWEST_UV, HIGHEST_UV = 1.0, 1750.0

# A signal's level is the threshold that it crosses this often: all through a rest, or in the
# busiest part of a contraction.
REST_CROSSINGS_HZ = 10
EFFORT_CROSSINGS_HZ = 20
BUSIEST_MS = 400
REST_STEPS, EFFORT_STEPS = 7, 5

# The sliding threshold clears the noise, and the slight tension that lingers in a strong muscle.
REST_MARGIN = 1.7
EFFORT_SHARE = 0.07
AMPLIFIED_THRESHOLD_MV = 5 * front_end.HYSTERESIS_MV

# Heartbeats and resting motor units are spikes, too few to move the rest level. The threshold
# rises until a long rest could draw no current, and then one step more.
SPIKE_MS = 70  # crossings that are closer belong to one spike
PAIR_MS = {"sliding": 70, "window": 260}  # two crossings this close can turn a detector on
BURST_MS = 110
MOST_ON_SHARE, FEW_BURSTS = 0.01, 3  # a rest may draw either
MOST_SPIKES_HZ, FEW_SPIKES = 2, 6  # and it may have either
RAISE = 1.2
MOST_EFFORT_SHARE = 0.65
HEART_HZ = (0.6, 3.0)

PUBLISHED_GAINS = (500, 1000, 1500, 2500, 3000)
REST_PEAK = 1.3  # times the level: what noise reaches about once a second

LEAST_CONTRAST = 1.35  # between the levels of effort and rest
CLEAR_CONTRAST = 2.0
MOST_HUM_UV = 25.0
MOST_NOISE_UV = 100.0
SATURATED_CROSSINGS_HZ = 40


class Setting(NamedTuple):
    """What the board sets on the front end. The threshold is given at the skin."""

    gain: int
    threshold_uv: float


class Probe(Protocol):
    def at_rest(self, setting: Setting) -> Counts:
        """Return a second or more of counts with the muscle relaxed."""

    def in_long_rest(self, setting: Setting) -> Counts:
        """Return several seconds of counts with the muscle relaxed, quiet or not."""

    def in_effort(self, setting: Setting, repetitions: int) -> Sequence[Counts]:
        """Return the counts of each of so many contractions, as strong as will be used."""


class Result(NamedTuple):
    """The first three are keys of a [[channel]]. The levels show how good the signal is."""

    gain: int
    threshold_uv: float
    strongest_count: float
    rest_level_uv: float
    effort_level_uv: float
    raised_above: str = ""  # what the threshold had to clear at rest, besides noise


class PoorSignalError(StimloopError):
    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(f"{cause}. {remedy}.")
        self.cause = cause
        self.remedy = remedy


FLAT = (
    "the signal is flat: a lead is off, the amplifier is stuck or unpowered, or the unit is volts",
    "Check the leads, the supply and the unit",
)
SATURATED = (
    "the signal is saturated: an electrode is loose, the gain too high, or the unit microvolts",
    "Check the electrodes, the gain and the unit",
)
HUM = (
    "mains hum drowns the signal: an electrode, most often the reference, has poor contact",
    "Clean the skin, renew the electrodes, and move away from mains cables and chargers",
)
NOISY = (
    "the signal is noisy at rest: motor units are firing, or an electrode is loose",
    "Check the electrodes, and relax fully between contractions",
)
NO_CONTRACTION = (
    "no contraction stands out from rest",
    "Put the electrodes over the muscle's belly, contract firmly, and relax in between",
)
HEARTBEAT, UNITS, TRAIN = "the heartbeat", "resting motor units", "another stimulator's pulses"
SPIKE_REMEDIES = {
    HEARTBEAT: "Move the electrodes away from the chest, and closer together",
    UNITS: "Support the limb and let it relax, move the electrodes, or sense another muscle",
    TRAIN: "Switch the other stimulator off",
}


def calibrate(probe: Probe, detector: str = "sliding", comparators: int = 1) -> Result:
    """Return one channel's calibration, or raise PoorSignalError with the likely cause."""

    def rest_hz(threshold_uv: float) -> float:
        counts = probe.at_rest(setting_for(threshold_uv))
        return float(counts.mean()) * 1000 / TICK_MS / comparators

    def effort_hz(threshold_uv: float) -> float:
        counts = probe.in_effort(setting_for(threshold_uv), 1)[0]
        busiest = np.convolve(counts, np.ones(BUSIEST_MS // TICK_MS)).max()
        return float(busiest) * 1000 / BUSIEST_MS / comparators

    rest_uv = _level_uv(rest_hz, REST_CROSSINGS_HZ, LOWEST_UV, REST_STEPS)
    hums = _hums(probe.at_rest(setting_for(max(rest_uv / 2, LOWEST_UV))), comparators)
    if hums and rest_uv > MOST_HUM_UV:
        raise PoorSignalError(*HUM)
    effort_uv = _level_uv(effort_hz, EFFORT_CROSSINGS_HZ, rest_uv, EFFORT_STEPS)
    if effort_uv > HIGHEST_UV / 2 and effort_hz(HIGHEST_UV) > SATURATED_CROSSINGS_HZ:
        raise PoorSignalError(*SATURATED)
    if not hums and (rest_uv > MOST_NOISE_UV or effort_uv < CLEAR_CONTRAST * rest_uv):
        counts = probe.in_long_rest(setting_for(max(rest_uv / 2, LOWEST_UV)))
        if _is_train(counts, comparators):
            raise _drowned_by(TRAIN)
    _check_levels(rest_uv, effort_uv, hums)

    if detector == "window":
        setting = _published_setting(rest_uv, effort_uv)
    else:
        setting = setting_for(math.hypot(REST_MARGIN * rest_uv, EFFORT_SHARE * effort_uv))
    raised_above = ""
    if effort_uv >= CLEAR_CONTRAST * rest_uv:  # else the threshold is at effort already
        setting, raised_above = _clear_of_spikes(probe, setting, effort_uv, detector, comparators)
    highest = [
        _highest_count(counts, detector, comparators)
        for counts in probe.in_effort(setting, REPETITIONS)
    ]
    strongest_count = max(round(float(np.median(highest)), 1), 1.0)
    return Result(*setting, strongest_count, rest_uv, effort_uv, raised_above)


def setting_for(threshold_uv: float) -> Setting:
    """Choose the gain at which the comparator's hysteresis is a fifth of the threshold."""
    gain = int(round(1000 * AMPLIFIED_THRESHOLD_MV / threshold_uv, -2))
    gain = min(max(gain, front_end.LEAST_GAIN), front_end.MOST_GAIN)
    return Setting(gain, round(threshold_uv, 1))


def _level_uv(
    rate_hz_at: Callable[[float], float], rate_hz: float, low_uv: float, steps: int
) -> float:
    """Find the threshold that is crossed at `rate_hz`: halve the range, then interpolate."""
    high_uv = HIGHEST_UV
    low_hz, high_hz = rate_hz, 0.0
    for _ in range(steps):
        middle_uv = math.sqrt(low_uv * high_uv)
        middle_hz = rate_hz_at(middle_uv)
        if middle_hz >= rate_hz:
            low_uv, low_hz = middle_uv, middle_hz
        else:
            high_uv, high_hz = middle_uv, middle_hz
    return float(low_uv * (high_uv / low_uv) ** ((low_hz - rate_hz) / (low_hz - high_hz)))


def _hums(counts: Counts, comparators: int) -> bool:
    """Tell whether nearly every block of a rest counts what one mains frequency would give."""
    whole = len(counts) - len(counts) % BLOCK_TICKS
    blocks = counts[:whole].reshape(-1, BLOCK_TICKS).sum(axis=1) / comparators
    block_s = BLOCK_TICKS * TICK_MS / 1000
    return any(np.mean(abs(blocks - hz * block_s) <= 1) >= 0.9 for hz in MAINS_HZ)


def _check_levels(rest_uv: float, effort_uv: float, hums: bool) -> None:
    if effort_uv < 2 * LOWEST_UV:
        raise PoorSignalError(*FLAT)
    if hums and effort_uv < CLEAR_CONTRAST * rest_uv:
        raise PoorSignalError(*HUM)
    if rest_uv > MOST_NOISE_UV:
        raise PoorSignalError(*NOISY)
    if effort_uv < LEAST_CONTRAST * rest_uv:
        raise PoorSignalError(*NO_CONTRACTION)


def _clear_of_spikes(
    probe: Probe, setting: Setting, effort_uv: float, detector: str, comparators: int
) -> tuple[Setting, str]:
    """Return a setting that the spikes of rest do not reach, and what they were, if any."""
    counts = probe.in_long_rest(setting)
    if not _is_restless(counts, detector):
        return setting, ""
    spikes = _name_spikes(counts, comparators)
    most_uv = min(MOST_EFFORT_SHARE * effort_uv, HIGHEST_UV / RAISE)
    while (threshold_uv := RAISE * setting.threshold_uv) <= most_uv:
        setting = setting_for(threshold_uv)
        counts = probe.in_long_rest(setting)
        # Two units that fire together add up, so go on while any two crossings are close.
        paired = np.convolve(counts, np.ones(SPIKE_MS // TICK_MS)).max() > 1
        if not paired and not _is_restless(counts, detector):
            break
    if _is_restless(counts, detector):
        raise _drowned_by(spikes)
    return setting_for(RAISE * setting.threshold_uv), spikes


def _is_restless(counts: Counts, detector: str) -> bool:
    """Tell whether a rest would draw current, or has so many spikes that a longer one would."""
    hits_ms, rest_ms = TICK_MS * np.flatnonzero(counts), TICK_MS * len(counts)
    if len(_spike_times_ms(counts)) > max(MOST_SPIKES_HZ * rest_ms / 1000, FEW_SPIKES):
        return True
    paired_ms = hits_ms[1:][np.diff(hits_ms) <= PAIR_MS[detector]]
    on_ms = np.diff(paired_ms, append=math.inf).clip(max=BURST_MS).sum()
    return bool(on_ms > max(MOST_ON_SHARE * rest_ms, FEW_BURSTS * BURST_MS))


def _spike_times_ms(counts: Counts) -> Counts:
    hits_ms = TICK_MS * np.flatnonzero(counts)
    return hits_ms[np.diff(hits_ms, prepend=-math.inf) > SPIKE_MS]


def _name_spikes(counts: Counts, comparators: int) -> str:
    if _is_train(counts, comparators):
        return TRAIN
    rates_hz = 1000 / np.diff(_spike_times_ms(counts))
    if not len(rates_hz):
        return UNITS
    usual_hz = np.median(rates_hz)
    even = np.mean(abs(rates_hz / usual_hz - 1) < 0.2) >= 0.5
    return HEARTBEAT if even and HEART_HZ[0] <= usual_hz <= HEART_HZ[1] else UNITS


def _is_train(counts: Counts, comparators: int) -> bool:
    guard = TrainGuard(comparators)
    ticks = enumerate(counts.tolist(), 1)
    return any(guard.update(count, TICK_MS, TICK_MS * tick) >= TRAIN_MS for tick, count in ticks)


def _drowned_by(spikes: str) -> PoorSignalError:
    return PoorSignalError(f"effort does not stand out from {spikes}", SPIKE_REMEDIES[spikes])


def _published_setting(rest_uv: float, effort_uv: float) -> Setting:
    """Take the highest gain that does not clip, and the peak at rest plus the hysteresis."""
    unclipped = [gain for gain in PUBLISHED_GAINS if gain * effort_uv < 1000 * front_end.SWING_MV]
    gain = max(unclipped, default=front_end.LEAST_GAIN)
    return Setting(gain, round(REST_PEAK * rest_uv + 1000 * front_end.HYSTERESIS_MV / gain, 1))


def _highest_count(counts: Counts, detector_name: str, comparators: int) -> float:
    """Run a contraction through the board's own detector and guard."""
    detector, guard = DETECTORS[detector_name](), MainsGuard(comparators)
    highest = 0
    for count in counts.tolist():
        reason = guard.update(count, TICK_MS)
        if reason:
            raise PoorSignalError(*(HUM if reason == reasons.EMG_HUM else NOISY))
        detector.update(count, TICK_MS, TICK_MS)
        highest = max(highest, detector.rate)
    return highest / EFFORT_SCALE
