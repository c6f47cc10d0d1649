"""Whether the gyroscope, the accelerometer and the clock tell one story.

From one foot flat to the next the foot's speed does not change, so its mean acceleration is
gravity. That holds only if it is turned by the right angles, and a wrong gyroscope unit or a wrong
sample rate scales every angle.
"""

import numpy as np

from stimloop.analysis.gait.foot import Foot
from stimloop.analysis.gait.moves import Move
from stimloop.analysis.gait.stance import Stance
from stimloop.analysis.gait.strapdown import integrate
from stimloop.analysis.gait.vectors import Array, Indices, length
from stimloop.model.errors import InputError

SCALES = 2 ** (np.arange(-12, 13) / 4)
MOVES_TRIED = 15
LONGEST_MOVE_S = 8.0
SMALL_MISFIT_G = 0.1  # sound recordings give 0.04 to 0.14
WORST_MISFIT_G = 0.3
CLEARLY_BETTER = 1.8
CLEARLY_WRONG = 1.25
SHORTEST_STRIDE_S = 0.55
LEAST_DEG_PER_M = 33.0  # of pitch range; halving the rate halves it


def check_scale(foot: Foot, stance: Stance) -> None:
    moves = stance.moves
    moves = moves[np.diff(foot.time_s[moves])[:, 0] < LONGEST_MOVE_S]
    if len(moves) < 3:
        return
    moves = moves[:: len(moves) // MOVES_TRIED + 1]
    misfit_g = _misfit_g(foot, moves, 1.0)
    if misfit_g <= SMALL_MISFIT_G:
        return
    best_g, scale = min((_misfit_g(foot, moves, scale), scale) for scale in SCALES)
    if misfit_g > CLEARLY_BETTER * best_g and max(scale, 1 / scale) > CLEARLY_WRONG:
        cause = (
            f"the foot turns about {1 / scale:.2g} times as far by the gyroscope as by gravity, so "
            f"the sample rate ({foot.rate_hz:.4g} Hz) or the gyroscope's unit is wrong"
        )
        raise InputError(foot.path, cause, "Give time in seconds or the true --rate, and °/s")
    if misfit_g > WORST_MISFIT_G:
        cause = "the gyroscope and the accelerometer disagree about how the foot moves"
        remedy = "Check the sample rate, the units, and that both use the same right-handed axes"
        raise InputError(foot.path, cause, remedy)


def check_stride_time(foot: Foot, stride_times_s: Array) -> None:
    if (usual_s := np.median(stride_times_s)) < SHORTEST_STRIDE_S:
        cause = f"at a sample rate of {foot.rate_hz:.4g} Hz a stride takes {usual_s:.2f} s"
        raise InputError(foot.path, cause, "Nobody walks so fast: check time_s or --rate")


def doubt_pace(foot: Foot, moves: list[Move], ranges_deg: Array) -> list[str]:
    """Warn of too slow a clock on a foot that turns too little for `check_scale` to see it."""
    stride_m = np.median(length(np.array([move.travel_m for move in moves])))
    if np.median(ranges_deg) > LEAST_DEG_PER_M * stride_m:
        return []
    return [
        f"Strides come out {stride_m:.1f} m long, which is much for a foot that turns so little. "
        f"If the sample rate is not {foot.rate_hz:.4g} Hz, every figure is wrong."
    ]


def _misfit_g(foot: Foot, moves: Indices, scale: float) -> float:
    misfits_g = []
    for start, stop in moves:
        span = slice(max(start - 2, 0), stop + 3)
        attitude = integrate(scale * foot.gyro_dps[span], foot.steps_s[span])
        force_g = attitude.apply(foot.acc_g[span])
        gravity_g = (force_g[:3] + force_g[-3:]).mean(axis=0) / 2
        misfits_g.append(length(force_g.mean(axis=0) - gravity_g))
    return float(np.median(misfits_g))
