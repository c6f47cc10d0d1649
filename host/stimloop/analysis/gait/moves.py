"""Where each move between two foot flats takes the foot. None of it needs the foot's axes."""

from dataclasses import dataclass

import numpy as np

from stimloop.analysis.gait.strapdown import Track
from stimloop.analysis.gait.vectors import Array, dot, length, level

LONGEST_MOVE_S = 3.0
SHORTEST_STRIDE_M = 0.1
LANDING_SHARE = 0.5  # of the top speed: a foot any faster has not landed
IMPACT_SHARE = 0.5  # of the hardest jolt
JOLT_S = 0.01


@dataclass(frozen=True)
class Move:
    """Places are indices of samples."""

    start: int
    landing: int  # the foot has slowed down, and contact is near
    impact: int
    stop: int
    travel_m: Array  # level, in the axes of the sensor as it stood at the start
    rise_m: float
    turn_deg: float


def find_moves(track: Track) -> list[Move]:
    """Return the moves that carry the foot somewhere and were tracked throughout."""
    foot = track.foot
    lag = foot.samples(JOLT_S)
    jolt_g = np.r_[np.zeros(lag), length(foot.acc_g[lag:] - foot.acc_g[:-lag])]
    heading_deg = np.cumsum(dot(foot.gyro_dps, track.up) * foot.steps_s)
    spans = track.stance.moves
    if not len(spans):
        return []
    to_sensor = track.attitude[spans[:, 0]].inv().as_matrix()
    moves = []
    for (start, stop), rotation in zip(spans.tolist(), to_sensor, strict=True):
        span = slice(start, stop + 1)
        if foot.time_s[stop] - foot.time_s[start] > LONGEST_MOVE_S or not track.known[span].all():
            continue
        velocity_m_s = track.velocity_m_s[span] - track.velocity_m_s[start]
        landing, impact = _landing(length(velocity_m_s), jolt_g[span])
        # The foot ends at rest. What speed is left over came from the impact, which is too
        # short and hard for the accelerometer.
        velocity_m_s[impact:] -= velocity_m_s[-1]
        shift_m = foot.steps_s[span] @ velocity_m_s
        up = track.floating_up[(start + stop) // 2]
        travel_m = rotation @ level(shift_m, up)
        if length(travel_m) >= SHORTEST_STRIDE_M:
            turn_deg = heading_deg[stop] - heading_deg[start]
            places = start, start + landing, start + impact, stop
            moves.append(Move(*places, travel_m, float(shift_m @ up), float(turn_deg)))
    return moves


def _landing(speed_m_s: Array, jolt_g: Array) -> tuple[int, int]:
    fastest = int(speed_m_s.argmax())
    slow = speed_m_s[fastest:] < LANDING_SHARE * speed_m_s[fastest]
    landing = fastest + int(slow.argmax())
    jolts_g = jolt_g[landing:]
    return landing, landing + int((jolts_g >= IMPACT_SHARE * jolts_g.max()).argmax())
