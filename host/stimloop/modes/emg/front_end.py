"""The analogue side of one EMG input, sample by sample: band-pass, gain, clipping, comparator."""

import math
from collections.abc import Iterable

from stimcore.modes.emg.front_end import (
    BAND_HZ,
    GAIN_PER_CODE,
    HYSTERESIS_MV,
    SWING_MV,
    UV_PER_CODE,
)

LEAST_RATE_HZ = 500  # anything slower has lost most of the band


class BandPass:
    """A causal Butterworth filter, second order on each side, that starts settled."""

    def __init__(self, rate_hz: float) -> None:
        from scipy import signal  # it takes a second, which the other modes need not spend

        low_hz, high_hz = BAND_HZ
        band_hz = (low_hz, min(high_hz, 0.45 * rate_hz))
        sections = signal.butter(2, band_hz, "bandpass", fs=rate_hz, output="sos")
        self._sections = [(row.tolist(), [0.0, 0.0]) for row in sections]
        self._offset_mv = math.nan
        self._last_mv = 0.0

    def filter(self, skin_mv: float) -> float:
        """Take the next sample. A missing one repeats the last."""
        if math.isfinite(skin_mv):
            if math.isnan(self._offset_mv):
                self._offset_mv = skin_mv
            self._last_mv = skin_mv - self._offset_mv
        value = self._last_mv
        for (b0, b1, b2, _, a1, a2), state in self._sections:
            out = b0 * value + state[0]
            state[0] = b1 * value - a1 * out + state[1]
            state[1] = b2 * value - a2 * out
            value = out
        return value


class Comparator:
    """The amplifier and its comparator, as two DAC codes set them.

    A second comparator mirrors the first below the baseline, and pulses the same output.
    """

    def __init__(self, comparators: int = 1, gain_code: int = 0, threshold_code: int = 0) -> None:
        self.gain_code = gain_code
        self.threshold_code = threshold_code
        self._mirrored = comparators == 2
        self._above = self._below = False

    def count(self, filtered_mv: Iterable[float]) -> int:
        """Take the next samples and return the number of rising edges."""
        gain = self.gain_code * GAIN_PER_CODE
        fire_mv = self.threshold_code * UV_PER_CODE / 1000
        if fire_mv >= SWING_MV:  # clipping matters in no other way
            return 0
        rearm_mv = fire_mv - HYSTERESIS_MV
        edges = 0
        for sample_mv in filtered_mv:
            amplified_mv = gain * sample_mv
            was_above = self._above
            self._above = amplified_mv > (rearm_mv if was_above else fire_mv)
            edges += self._above > was_above
            if self._mirrored:
                was_below = self._below
                self._below = -amplified_mv > (rearm_mv if was_below else fire_mv)
                edges += self._below > was_below
        return edges
