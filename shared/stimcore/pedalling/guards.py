"""Every reason that the legs' movement can give to hold or trip a ride."""

from stimcore import reasons
from stimcore.pedalling import BLOCK_MS, BLOCK_TICKS
from stimcore.pedalling.direction import Direction
from stimcore.pedalling.pace import Pace
from stimcore.pedalling.spasms import Spasms
from stimcore.pedalling.straps import Straps
from stimcore.pedalling.strokes import FAR_MARK, TURNED, Strokes
from stimcore.pedalling.thigh import Thigh
from stimcore.phase import CRPM_MS

_MOST_JITTER_MS = 8  # in the length of a block
_TOGETHER = 100_000  # both thighs going the same way at about 25°/s for half a second


class Guards:
    def __init__(self, legs: int, max_rpm: int) -> None:
        self._strokes = strokes = Strokes()
        self.pace = Pace(strokes)
        self._spasms = Spasms()
        self._direction = Direction(strokes)
        self._straps = Straps(strokes)
        self._first = Thigh()
        self._second = Thigh() if legs == 2 else self._first
        self._shortest_half_turn_ms = CRPM_MS // (200 * max_rpm)
        self.reset()

    def reset(self) -> None:
        self._strokes.reset()
        self.pace.reset()
        self._spasms.reset()
        self._direction.reset()
        self._straps.reset()
        self._first.reset()
        self._second.reset()
        self.cadence_crpm = 0  # over the last turn; only in a block that has just measured it
        self._overspeed = False
        self._together = 0
        self._reason = reasons.NONE

    def judge(self, first_cdeg: int, second_cdeg: int, elapsed_ms: int, doubt: int) -> int:
        """Take the sums of the thigh angles over a block. With one thigh, both are its own."""
        first, second = self._first, self._second
        first_cdeg //= BLOCK_TICKS
        first.update(first_cdeg)
        if second is first:
            swing_cdeg, sum_cdeg = 2 * first_cdeg, 0
        else:
            second_cdeg //= BLOCK_TICKS
            second.update(second_cdeg)
            swing_cdeg, sum_cdeg = second_cdeg - first_cdeg, second_cdeg + first_cdeg
            alike = (first.step_cdeg >> 3) * (second.step_cdeg >> 3)
            self._together += alike - (self._together >> 4)

        pace = self.pace
        if doubt or abs(elapsed_ms - BLOCK_MS) > _MOST_JITTER_MS:
            pace.distrust()
        pace.update(swing_cdeg)
        self._spasms.now_ms += elapsed_ms
        self.cadence_crpm = 0
        event = self._strokes.update(swing_cdeg, elapsed_ms)
        if event or pace.abrupt:
            self._follow(event, sum_cdeg)

        if first.shaking_blocks or second.shaking_blocks:
            return self._rest(reasons.CLONUS)
        if self._together > _TOGETHER:
            return self._rest(reasons.LEGS_TOGETHER)
        if first.still or second.still:
            return self._rest(reasons.STALLED)
        return self._crawl() if pace.crawling else self._reason

    def note_stimulation(self) -> None:
        self._spasms.stimulated_ms = self._spasms.now_ms

    def _follow(self, event: int, sum_cdeg: int) -> None:
        strokes, spasms = self._strokes, self._spasms
        if spasms.reason:
            spasms.follow(strokes.turn_ms, event == TURNED)
        elif self.pace.abrupt:
            spasms.begin(strokes.turn_ms)
        if event:
            self._direction.update(event, sum_cdeg)
        if event == TURNED:
            self._straps.update(sum_cdeg)
        elif 0 < event <= FAR_MARK and strokes.steady >= 2:
            self.cadence_crpm = CRPM_MS // strokes.turn_ms
            shortest_ms = self._shortest_half_turn_ms
            if self._overspeed:
                shortest_ms += shortest_ms // 16
            self._overspeed = strokes.half_turn_ms < shortest_ms
        self._weigh()

    def _crawl(self) -> int:
        """The crank is under 10 rpm, perhaps on its way to turning backwards."""
        self._strokes.steady = 0
        self._overspeed = False
        self._spasms.rest()
        self._direction.doubt()
        self._straps.rest()
        self._weigh()
        return self._reason if self._reason >= reasons.FIRST_TRIP else reasons.STALLED

    def _rest(self, reason: int) -> int:
        self._direction.rest()
        return max(self._crawl(), reason)

    def _weigh(self) -> None:
        """Trips have the higher numbers."""
        reason = max(self._spasms.reason, self._straps.reason)
        if reason < reasons.FIRST_TRIP and self._direction.suspect:
            reason = reasons.BACKPEDALLING
        elif not reason and self._overspeed:
            reason = reasons.OVERSPEED
        elif not reason and self._direction.unknown:
            reason = reasons.NO_PHASE
        self._reason = reason
