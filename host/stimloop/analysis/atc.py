"""Average threshold crossing, from the counts in a log."""

import numpy as np
from numpy.typing import NDArray

from stimcore.modes.emg.crossings import WINDOW_MS
from stimloop.files.log import Boot


def window_counts(boot: Boot, position: int) -> NDArray[np.float64]:
    """Return one channel's crossings in the 130 ms before each step, scaled up if blanked."""
    same_body = boot.profile["emg"]["same_body"]
    first = np.searchsorted(boot.time_ms, boot.time_ms - WINDOW_MS, side="right")

    def recent(amounts: NDArray[np.integer]) -> NDArray[np.int64]:
        totals = np.concatenate([[0], np.cumsum(amounts)])
        return np.asarray(totals[1:] - totals[first])

    open_ms = recent(boot.values[:, -1] if same_body else boot.elapsed_ms)
    return np.asarray(recent(boot.values[:, position]) * WINDOW_MS / open_ms.clip(min=1))
