"""Notices a sensor that has moved on its thigh, or come off.

The crank ties the thighs together, so the swing's ends stay where they are and both thighs have
about the same range. A sensor that turns on its strap carries both ends the same way. So does a
rider who leans over for a moment, which is why the first answer is a hold.
"""

from stimcore import reasons

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimcore.pedalling.strokes import Strokes

_STROKES_TO_LEARN = 4
_DRIFT_CDEG = 650
_SLIP_CDEG = 1400
_WIDEST_RANGE_CDEG = 17_000  # 85° for each thigh
_STROKES_TO_DECIDE = 7
_STROKES_BEFORE_A_STOP = 2  # the hold itself may stop the ride before that


class Straps:
    def __init__(self, strokes: "Strokes") -> None:
        self._strokes = strokes
        self.reset()

    def reset(self) -> None:
        self.reason = reasons.NONE
        self._last_sum_cdeg = 0
        self._centre_cdeg = self._drift_cdeg = 0
        self._learnt = self._odd_strokes = 0

    def rest(self) -> None:
        """People shift about while they rest, so the centre is learnt afresh."""
        self._decide(self._odd_strokes >= _STROKES_BEFORE_A_STOP and self._has_slipped())

    def update(self, sum_cdeg: int) -> None:
        """Take the end of each whole stroke, with the sum of the thighs there."""
        strokes = self._strokes
        mismatch_cdeg = abs(sum_cdeg - self._last_sum_cdeg)  # one thigh's range less the other's
        self._last_sum_cdeg = sum_cdeg
        if strokes.steady < 2:
            return
        drift_cdeg = strokes.centre_cdeg - self._centre_cdeg
        drifted = self._learnt >= _STROKES_TO_LEARN and abs(drift_cdeg) > _DRIFT_CDEG
        range_cdeg = strokes.range_cdeg
        implausible = range_cdeg > _WIDEST_RANGE_CDEG or 5 * mismatch_cdeg > 3 * range_cdeg
        if not drifted and not implausible:
            self.reason = reasons.NONE
            self._odd_strokes = 0
            self._learnt = min(self._learnt + 1, 32)
            self._centre_cdeg += drift_cdeg // self._learnt
            return
        swung_back = drifted and (drift_cdeg > 0) != (self._drift_cdeg > 0)
        self._odd_strokes = 1 if swung_back else self._odd_strokes + 1
        self._drift_cdeg = drift_cdeg if drifted else 0
        self.reason = reasons.STRAP_MOVING
        if self._odd_strokes >= _STROKES_TO_DECIDE:
            self._decide(implausible or self._has_slipped())

    def _has_slipped(self) -> bool:
        return abs(self._drift_cdeg) > _SLIP_CDEG

    def _decide(self, slipped: bool) -> None:
        self.reason = reasons.STRAP_SLIPPED if slipped else reasons.NONE
        self._learnt = self._odd_strokes = 0
