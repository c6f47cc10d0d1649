"""Notices a sensor that has moved on its leg, or come off.

The crank ties the legs together, so the swing's ends stay where they are and both thighs have
about the same range. A sensor that turns on its strap carries both ends the same way. So does a
rider who leans over for a moment, which is why the first answer is a hold, and why the drift that
is allowed grows with the rider's sway.
"""

from stimcore import reasons
from stimcore.modes.cycling.strokes import PLACED, TIMED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimcore.modes.cycling.strokes import Strokes

_STROKES_TO_LEARN = 5
_MOST_STROKES_AVERAGED = 32
_LEAST_DRIFT_CDEG = 200
_DRIFT_CDEG_PER_S = 400  # allowed for the length of a turn: a slip of 6°/s must show within two
_MOST_DRIFT_CDEG = 650
_SLIP_CDEG = 1400
_MOVING_CDEG = 50  # in a stroke
_EXACT_CDEG = 35
_STROKES_TO_DECIDE = 7
_STROKES_BEFORE_A_STOP = 2  # the hold itself may stop the ride before that

# Sway is how far a stroke's range differs from that of a turn ago. A slip changes that only as it
# begins, so the last turn is left out.
_SWAY_STROKES = 5
_MOST_SWAY_CDEG = 200
_SWAYS_TO_DRIFT = 20


class Straps:
    def __init__(self, strokes: "Strokes", widest_range_cdeg: int, blur_cdeg: int) -> None:
        """`blur_cdeg` is how far sampling alone can change the range of a fast stroke."""
        self._blur_cdeg = blur_cdeg
        self._strokes = strokes
        self._widest_range_cdeg = widest_range_cdeg
        self._ranges_cdeg = [0] * 4
        self.reset()

    def reset(self) -> None:
        self.reason = reasons.NONE
        self.exact = False  # the swing has been ending in the very same places
        self._even = True  # the rider sways so little that one stroke shows the centre
        self._last_sum_cdeg = 0
        self._centre_cdeg = self._drift_cdeg = 0
        self._learnt = self._odd_strokes = 0
        self._leeway_cdeg = 0

    def rest(self) -> None:
        """People shift about while they rest, so the centre is learnt afresh.

        A fast slip can pass for a stall, so an even rider's doubtful centre stands until settled.
        """
        slipped = self._odd_strokes >= _STROKES_BEFORE_A_STOP and self._has_slipped()
        if slipped or not (self._odd_strokes and self._even):
            self._decide(slipped)

    def update(self, sum_cdeg: int) -> None:
        """Take the end of each stroke, with the sum of the thighs there."""
        strokes = self._strokes
        mismatch_cdeg = abs(sum_cdeg - self._last_sum_cdeg)  # one thigh's range less the other's
        self._last_sum_cdeg = sum_cdeg
        self.exact = False
        if strokes.steady >= (PLACED if self._even else TIMED):
            self._judge(mismatch_cdeg)
        self._learn_sway(strokes.range_cdeg, strokes.steady)

    def _judge(self, mismatch_cdeg: int) -> None:
        strokes = self._strokes
        if not self._learnt and self._even:
            self._centre_cdeg, self._learnt = strokes.centre_cdeg, _STROKES_TO_LEARN
        drift_cdeg = strokes.centre_cdeg - self._centre_cdeg
        allowed_cdeg = _LEAST_DRIFT_CDEG + self._leeway_cdeg
        allowed_cdeg = max(allowed_cdeg, _DRIFT_CDEG_PER_S * strokes.turn_ms // 1000)
        allowed_cdeg = min(allowed_cdeg, _MOST_DRIFT_CDEG)
        drifted = self._learnt >= _STROKES_TO_LEARN and abs(drift_cdeg) > allowed_cdeg
        range_cdeg = strokes.range_cdeg
        implausible = range_cdeg > self._widest_range_cdeg or 5 * mismatch_cdeg > 3 * range_cdeg
        if drifted or implausible:
            self._doubt(drift_cdeg if drifted else 0, implausible)
        else:
            self.reason = reasons.NONE
            self._odd_strokes = 0
            self._learnt = learnt = min(self._learnt + 1, _MOST_STROKES_AVERAGED)
            self._centre_cdeg += drift_cdeg // learnt
        self.exact = self._even and abs(drift_cdeg) < _EXACT_CDEG

    def _learn_sway(self, range_cdeg: int, steady: int) -> None:
        ranges_cdeg, slot = self._ranges_cdeg, steady & 3
        sway_cdeg = abs(ranges_cdeg[slot - 2] - ranges_cdeg[slot]) - self._blur_cdeg
        ranges_cdeg[slot] = range_cdeg
        if steady < _SWAY_STROKES or self._odd_strokes:
            return
        sway_cdeg = min(max(sway_cdeg, 0), _MOST_SWAY_CDEG)
        self._leeway_cdeg += (_SWAYS_TO_DRIFT * sway_cdeg - self._leeway_cdeg) >> 4
        self._even = _LEAST_DRIFT_CDEG + self._leeway_cdeg < _MOST_DRIFT_CDEG

    def _doubt(self, drift_cdeg: int, implausible: bool) -> None:
        swung_back = drift_cdeg != 0 and (drift_cdeg > 0) != (self._drift_cdeg > 0)
        self._odd_strokes = 1 if swung_back else self._odd_strokes + 1
        moving_on = abs(drift_cdeg) > abs(self._drift_cdeg) + _MOVING_CDEG
        self._drift_cdeg = drift_cdeg
        self.reason = reasons.STRAP_MOVING
        slipped = implausible or self._has_slipped()
        if self._odd_strokes >= _STROKES_TO_DECIDE and (slipped or not moving_on):
            self._decide(slipped)

    def _has_slipped(self) -> bool:
        return abs(self._drift_cdeg) > _SLIP_CDEG

    def _decide(self, slipped: bool) -> None:
        self.reason = reasons.STRAP_SLIPPED if slipped else reasons.NONE
        self._learnt = self._odd_strokes = 0
