"""Cuts the swing into strokes, from one end to the other, and times the crank by them."""

from stimcore.modes.cycling import BLOCK_MS

# What a block may bring.
NOTHING = 0
NEAR_MARK = 1  # the swing has left the end it came from
FAR_MARK = 2  # and is about to reach the other
TURNED = 3
TURNED_SHORT = 4  # before the far mark, which a crank going one way cannot do

LEAST_RANGE_CDEG = 2400  # 12° for each thigh
_LEAST_APPROACH_CDEG = 1600  # a turn after less than this may be a wobble in mid-stroke
_NEVER_CDEG = 1_000_000
_TURN_CDEG = 350
_MARK_PERCENT = 15  # of the range, from either end: four marks a quarter of a turn apart
_LONGEST_QUARTER_MS = 5000

# What a count of steady strokes vouches for.
PLACED = 1  # the centre, the range and the marks; the times are only guessed
HALF_TIMED = 2
TIMED = 3


class Strokes:
    def __init__(self) -> None:
        self._quarter_ms = [0] * 4
        self.reset()

    def reset(self) -> None:
        self.heading = 1
        self.steady = 0  # how many whole strokes in a row, each about as long as the last
        self.centre_cdeg = 0
        self.range_cdeg = LEAST_RANGE_CDEG
        self.turn_ms = self.half_turn_ms = 0  # the last of each, up to the last mark
        self.since_mark_ms = 0
        self._end_cdeg = 0  # the swing where it last turned
        self._started = False
        # The range that this stroke needs to count, and that of the last steady one.
        self._whole_cdeg = self._usual_cdeg = _NEVER_CDEG
        self._quarter = 0
        self._turned_ms = 0  # after the mark before
        self._marks_passed = 2
        # These are measured along the heading, so one set of rules serves both directions.
        self._last_cdeg = self._furthest_cdeg = self._goal_cdeg = self._mark_cdeg = 0
        self._far_mark_cdeg = 0

    def interrupt(self) -> None:
        """The stroke under way does not count."""
        self.steady = 0
        self._whole_cdeg = _NEVER_CDEG

    def update(self, swing_cdeg: int, elapsed_ms: int) -> int:
        along_cdeg = swing_cdeg * self.heading
        if not self._started:
            self._started = True
            self._end_cdeg = self.centre_cdeg = self._furthest_cdeg = swing_cdeg
        if self.since_mark_ms < _LONGEST_QUARTER_MS:
            self.since_mark_ms += elapsed_ms
        event = NOTHING
        if along_cdeg > self._furthest_cdeg:
            self._furthest_cdeg = along_cdeg
            if along_cdeg >= self._mark_cdeg and self._marks_passed < 2:
                event = self._pass_mark(along_cdeg)
        elif along_cdeg < self._furthest_cdeg - _TURN_CDEG:
            event = self._turn()
            along_cdeg = -along_cdeg
            self._furthest_cdeg = along_cdeg
        self._last_cdeg = along_cdeg
        return event

    def _pass_mark(self, along_cdeg: int) -> int:
        ago_ms = BLOCK_MS * (along_cdeg - self._mark_cdeg) // (along_cdeg - self._last_cdeg)
        ago_ms = min(ago_ms, 2 * BLOCK_MS, self.since_mark_ms - 1)
        quarter_ms = self._quarter_ms
        self._quarter = quarter = (self._quarter + 1) & 3
        quarter_ms[quarter] = self.since_mark_ms - ago_ms
        self.since_mark_ms = ago_ms
        self.half_turn_ms = quarter_ms[quarter] + quarter_ms[quarter - 1]
        self.turn_ms = self.half_turn_ms + quarter_ms[quarter - 2] + quarter_ms[quarter - 3]
        self._mark_cdeg = self._far_mark_cdeg
        self._marks_passed += 1
        return self._marks_passed

    def _turn(self) -> int:
        reached_cdeg = self._furthest_cdeg
        left_cdeg = self._end_cdeg * self.heading
        range_cdeg = reached_cdeg - left_cdeg
        complete = self._marks_passed == 2
        if not complete or range_cdeg < self._whole_cdeg:
            self.steady = 0
        elif self.steady and 4 * abs(reached_cdeg - self._goal_cdeg) < range_cdeg:
            self.steady += 1
            self._usual_cdeg = range_cdeg
        else:
            self.steady = PLACED
            self._guess_times()
        if range_cdeg >= LEAST_RANGE_CDEG:
            self.range_cdeg = range_cdeg
            self.centre_cdeg = self.heading * (reached_cdeg + left_cdeg) // 2
        if complete and range_cdeg >= _LEAST_APPROACH_CDEG:
            self._whole_cdeg = LEAST_RANGE_CDEG
        else:  # this may be no end of the swing, so only its length can show the next to be whole
            self._whole_cdeg = max(self._usual_cdeg * 7 >> 3, LEAST_RANGE_CDEG)
        self._end_cdeg = reached_cdeg * self.heading
        self._turned_ms = self.since_mark_ms

        self.heading = -self.heading
        margin_cdeg = range_cdeg * _MARK_PERCENT // 100
        self._goal_cdeg = -left_cdeg
        self._mark_cdeg = margin_cdeg - reached_cdeg
        self._far_mark_cdeg = -left_cdeg - margin_cdeg
        self._marks_passed = 0
        return TURNED if complete else TURNED_SHORT

    def _guess_times(self) -> None:
        """The first whole stroke had its marks in the wrong places, so go by its ends."""
        self.half_turn_ms += self.since_mark_ms - self._turned_ms
        self.turn_ms = 2 * self.half_turn_ms
        self.since_mark_ms = 3 * self.half_turn_ms // 8
        for quarter in range(4):
            self._quarter_ms[quarter] = self.half_turn_ms // 2
