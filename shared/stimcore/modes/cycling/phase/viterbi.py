"""Online Viterbi decoding of two knees by a switching linear dynamic system (Baptista et al. 2018).

In each mode the scaled angles follow x[t] = A x[t-1] + noise. The angles are measured far more
exactly than any mode predicts them, so each mode's Kalman filter would simply follow the
measurement. It is left out, and the measurement's noise is counted with the mode's own.

A model is four integer lists, which stimloop.analysis.phase.slds trains. Pairs are (left, right):

    span_cdeg   each knee's range, which scales it to 0..1
    motion      for each mode A - I by rows, in Q14
    whitening   for each mode the lower triangle of W, in Q4, where WᵀW inverts the noise
    cost        for each mode the price of coming from each mode, in 512ths of a nat

The bounds that a profile puts on them keep every product within 30 bits.
"""

from stimcore import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

STILL = const(0)
RIGHT_EXTENDING = const(1)
LEFT_EXTENDING = const(2)
MODES = const(3)

_Q12 = const(12)
_Q14 = const(14)

RATE_HZ = const(50)
SMOOTHING = const(10)  # samples in the moving average

# Until it is trained: knees that sweep 60° in turn at about 45 rpm, each mode lasting 0.7 s.
UNTRAINED = {
    "span_cdeg": [6000, 6000],
    "motion": [0, 0, 0, 0, -500, -500, 500, 500, 500, 500, -500, -500],
    "whitening": [8000, 0, 8000, 1100, 2100, 2400, 1100, 2100, 2400],
    "cost": [10, 4500, 4500, 3700, 1650, 3500, 3700, 3500, 1650],
}


class _Knee:
    """A smoothed angle on a scale of 0 to 1. The scale slides, so any zero will do."""

    def __init__(self, span_cdeg: int) -> None:
        self._span = span_cdeg * SMOOTHING
        self._recent_cdeg = [0] * SMOOTHING
        self._oldest = 0
        self.start(0)

    def start(self, angle_cdeg: int) -> None:
        for index in range(SMOOTHING):
            self._recent_cdeg[index] = angle_cdeg
        self._height = self._span // 2
        self.before_q12 = self.change_q14 = 0

    def take(self, angle_cdeg: int) -> None:
        oldest, span = self._oldest, self._span
        change = min(max(angle_cdeg - self._recent_cdeg[oldest], -span >> 2), span >> 2)
        self._recent_cdeg[oldest] = angle_cdeg
        self._oldest = (oldest + 1) % SMOOTHING
        self.before_q12 = (self._height << _Q12) // span
        self.change_q14 = (change << _Q14) // span
        self._height = min(max(self._height + change, 0), span)


def _numbers(model: "Mapping[str, Sequence[int]]", mode: int) -> "list[int]":
    """Return a mode's motion, whitening and costs in a row."""
    sizes = ("motion", 4), ("whitening", 3), ("cost", MODES)
    return [
        number for key, size in sizes for number in model[key][size * mode : size * mode + size]
    ]


class Decoder:
    def __init__(self, model: "Mapping[str, Sequence[int]]") -> None:
        self._left, self._right = _Knee(model["span_cdeg"][0]), _Knee(model["span_cdeg"][1])
        self._modes = [_numbers(model, mode) for mode in range(MODES)]
        self._paths = [0] * MODES
        self._started = False

    def reset(self) -> None:
        self._started = False

    def decode(self, left_cdeg: int, right_cdeg: int) -> int:
        """Take the knees, at RATE_HZ. Return the likeliest mode now."""
        left, right, paths = self._left, self._right, self._paths
        if not self._started:
            self._started = True
            left.start(left_cdeg)
            right.start(right_cdeg)
            paths[0] = paths[1] = paths[2] = 0
        left.take(left_cdeg)
        right.take(right_cdeg)
        left_q12, right_q12 = left.before_q12, right.before_q12
        left_q14, right_q14 = left.change_q14, right.change_q14
        still, right_out, left_out = paths
        mode = likeliest = least = 0
        for a11, a12, a21, a22, w11, w21, w22, from_still, from_right, from_left in self._modes:
            # miss = change - (A - I) x; cost = the cheapest way here + |W miss|²
            left_miss = left_q14 - ((a11 * left_q12 + a12 * right_q12) >> _Q12)
            right_miss = right_q14 - ((a21 * left_q12 + a22 * right_q12) >> _Q12)
            first = w11 * left_miss >> _Q14
            second = (w21 * left_miss + w22 * right_miss) >> _Q14
            before = min(still + from_still, right_out + from_right, left_out + from_left)
            paths[mode] = cost = before + first * first + second * second
            if mode == STILL or cost < least:
                least, likeliest = cost, mode
            mode += 1
        for mode in range(MODES):
            paths[mode] -= least
        return likeliest
