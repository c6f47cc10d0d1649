"""Whether the gyroscope, the accelerometer and the clock tell one story.

From one foot flat to the next the foot's speed does not change, so its mean acceleration is
gravity. That holds only if it is turned by the right angles, and a wrong gyroscope unit or a wrong
sample rate scales every angle.
"""

import numpy as np

from stimloop.analysis.gait.foot import Foot
from stimloop.analysis.gait.stance import Stance
from stimloop.analysis.gait.strapdown import integrate
from stimloop.analysis.gait.vectors import Indices, length
from stimloop.errors import InputError

SCALES = 2 ** (np.arange(-12, 13) / 4)
MOVES_TRIED = 15
LONGEST_MOVE_S = 8.0
SMALL_MISFIT_G = 0.1  # sound recordings give 0.04 to 0.14
WORST_MISFIT_G = 0.3
CLEARLY_BETTER = 1.8
CLEARLY_WRONG = 1.25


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


def _misfit_g(foot: Foot, moves: Indices, scale: float) -> float:
    misfits_g = []
    for start, stop in moves:
        span = slice(max(start - 2, 0), stop + 3)
        attitude = integrate(scale * foot.gyro_dps[span], foot.steps_s[span])
        force_g = attitude.apply(foot.acc_g[span])
        gravity_g = (force_g[:3] + force_g[-3:]).mean(axis=0) / 2
        misfits_g.append(length(force_g.mean(axis=0) - gravity_g))
    return float(np.median(misfits_g))
