"""A recording of raw EMG, played through the bench's front end in place of a person."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from stimcore.modes.emg.front_end import gain_code, threshold_code
from stimloop.modes.emg import crossings
from stimloop.modes.emg.crossings import BLOCK_TICKS, TICK_MS, Counts, PoorSignalError, Setting
from stimloop.modes.emg.front_end import BandPass, Comparator

SHORTEST_S = 3.0
REST_SHARE = 0.25  # of the recording, at least; its quietest blocks stand for rest
LADDER_UV = [2 ** (rung / 2) for rung in range(22)]
RUNG_CROSSINGS = 8  # in a block; more would favour hiss, which is quick, over a slower muscle
ACTIVE_OVER_FLOOR, ACTIVE_SHARE = 2.0, 0.08  # effort exceeds both: of the floor, and of the span
MARGIN_BLOCKS = 3  # effort dies away slowly
MOST_CLIPPED_SHARE = 0.003


class RecordedProbe:
    """Nobody marked the rests and contractions, so they too are found from counts."""

    def __init__(self, emg_mv: NDArray[np.float64], rate_hz: int, comparators: int = 1) -> None:
        if len(emg_mv) < SHORTEST_S * rate_hz:
            remedy = "Record three contractions, with a few seconds of rest around each"
            raise PoorSignalError(f"it is shorter than {SHORTEST_S:.0f} s", remedy)
        _check_unclipped(emg_mv[np.isfinite(emg_mv)])
        self._comparators = comparators
        band_pass = BandPass(rate_hz)
        filtered_mv = [band_pass.filter(sample) for sample in emg_mv.tolist()]
        blocks = len(emg_mv) * 1000 // (rate_hz * TICK_MS * BLOCK_TICKS)
        ends = np.arange(blocks * BLOCK_TICKS + 1) * rate_hz * TICK_MS // 1000
        self._ticks = [filtered_mv[start:end] for start, end in pairwise(ends)]

        loudness = self._loudness()
        recorded = _recorded(emg_mv, ends[::BLOCK_TICKS])
        self._rest = _quietest(loudness, recorded)
        self._contractions = _contractions(loudness)
        self._long_rest = _relaxed(np.array(filtered_mv), ends[::BLOCK_TICKS], recorded)
        for span in self._contractions[: crossings.REPETITIONS]:  # however weak
            self._long_rest[span] = False

    def at_rest(self, setting: Setting) -> Counts:
        return self._blocks(setting)[self._rest].ravel()

    def in_long_rest(self, setting: Setting) -> Counts:
        return self._blocks(setting)[self._long_rest].ravel()

    def in_effort(self, setting: Setting, repetitions: int) -> list[Counts]:
        blocks = self._blocks(setting)
        return [blocks[span].ravel() for span in self._contractions[:repetitions]]

    def _loudness(self) -> Counts:
        """Count the rungs that each block reaches on a ladder of thresholds, with fractions."""
        rungs = []
        for threshold_uv in LADDER_UV:
            counts = self._blocks(crossings.setting_for(threshold_uv)).sum(axis=1)
            rungs.append(counts.clip(max=RUNG_CROSSINGS * self._comparators))
            if not counts.any():
                break
        return np.asarray(np.sum(rungs, axis=0))

    def _blocks(self, setting: Setting) -> Counts:
        """Return the counts of the whole recording, a row for each block."""
        comparator = Comparator(
            self._comparators,
            gain_code(setting.gain),
            threshold_code(setting.threshold_uv, setting.gain),
        )
        return np.array([comparator.count(tick) for tick in self._ticks]).reshape(-1, BLOCK_TICKS)


def _check_unclipped(emg_mv: NDArray[np.float64]) -> None:
    """The recorder may have clipped at a level that our front end would pass."""
    low_mv, high_mv = emg_mv.min(), emg_mv.max()
    if 1000 * (high_mv - low_mv) < 10 * crossings.LOWEST_UV:
        raise PoorSignalError(*crossings.FLAT)
    at_a_rail = (emg_mv == low_mv) | (emg_mv == high_mv)
    if np.mean(at_a_rail[1:] & at_a_rail[:-1]) > MOST_CLIPPED_SHARE:
        raise PoorSignalError(*crossings.SATURATED)


def _recorded(emg_mv: NDArray[np.float64], bounds: Counts) -> NDArray[np.bool_]:
    """Mark the blocks that hold a signal. A gap or a run of padding is no rest."""
    blocks = np.split(emg_mv, bounds[1:])[:-1]
    return np.array([np.isfinite(block).all() and np.ptp(block) > 0 for block in blocks])


def _quietest(loudness: Counts, recorded: NDArray[np.bool_]) -> Counts:
    order = np.argsort(loudness, kind="stable")
    order = order[recorded[order]]
    if len(order) < SHORTEST_S * 1000 / (BLOCK_TICKS * TICK_MS):
        raise PoorSignalError(*crossings.FLAT)
    return order[: max(round(REST_SHARE * len(order)), 4)]


def _relaxed(
    filtered_mv: NDArray[np.float64], bounds: Counts, recorded: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Mark the blocks that are clear of any effort. Spikes hardly move a block's median."""
    levels = np.array([np.median(abs(block)) for block in np.split(filtered_mv, bounds[1:])[:-1]])
    floor, peak = np.percentile(levels[recorded], (10, 99))
    active = levels > max(ACTIVE_OVER_FLOOR * floor, floor + ACTIVE_SHARE * (peak - floor))
    return np.asarray(recorded & ~ndimage.binary_dilation(active, iterations=MARGIN_BLOCKS))


def _contractions(loudness: Counts) -> list[slice]:
    """Return the loud stretches with a margin around each, the strongest second first."""
    per_second = ndimage.uniform_filter1d(loudness.astype(float), 4)
    quiet = np.quantile(per_second, REST_SHARE / 2)
    loud = per_second >= (quiet + per_second.max()) / 2
    labels, _ = ndimage.label(ndimage.binary_dilation(loud))
    spans = [span for (span,) in ndimage.find_objects(labels)]
    return sorted(spans, key=lambda span: -per_second[span].max())
