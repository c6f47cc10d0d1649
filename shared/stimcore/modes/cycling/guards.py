"""Every reason that the legs' movement can give to hold or trip a ride.

A block's work takes three ticks: `measure`, then `watch`, then the pace's `digest`. `follow` and
`look` can wait a block or two.
"""

from stimcore import load, reasons
from stimcore.modes.cycling import BLOCK_MS
from stimcore.modes.cycling.clonus import Clonus
from stimcore.modes.cycling.direction import Direction
from stimcore.modes.cycling.pace import Pace
from stimcore.modes.cycling.phase import CRPM_MS
from stimcore.modes.cycling.spasms import Spasms
from stimcore.modes.cycling.straps import Straps
from stimcore.modes.cycling.strokes import (
    FAR_MARK,
    HALF_TIMED,
    NEAR_MARK,
    NOTHING,
    PLACED,
    TIMED,
    TURNED,
    Strokes,
)
from stimcore.modes.cycling.thighs import Thighs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from stimcore.modes.cycling import Resettable
    from stimcore.modes.cycling.shanks import Shanks

_MOST_JITTER_MS = 8  # in the length of a block
_MEAN_AGE_MS = 10  # of a block's mean, at its last sample
_WIDEST_RANGE_CDEG = 17_000  # 85° for each thigh
_BLUR_CDEG = 45
_OUTAGE_TICKS = 8  # of doubt within one stroke
_CALM_MARKS = 6  # end an overspeed


class Guards:
    def __init__(self, legs: int, max_rpm: int, knees: bool) -> None:
        self._strokes = strokes = Strokes()
        # One thigh's wave is so lopsided that it looks like a spasm until its ripple is known.
        self._strokes_to_see = PLACED if legs == 2 else TIMED
        self.pace = Pace(strokes, CRPM_MS // (100 * max_rpm), self._strokes_to_see)
        self.spasms = Spasms()
        self._clonus = Clonus()
        self._thighs = Thighs(legs)
        self._direction = Direction(strokes)
        self._straps = Straps(strokes, _WIDEST_RANGE_CDEG, _BLUR_CDEG)
        self._second = legs - 1
        self._shortest_half_turn_ms = CRPM_MS // (200 * max_rpm)
        self.parts: "list[Resettable]" = [strokes, self.pace, self.spasms, self._clonus]
        self.parts += [self._thighs, self._direction, self._straps]
        self._shanks: "Shanks | None" = None
        if knees:
            self._shanks = shanks = load("stimcore.modes.cycling.shanks").Shanks()
            self.parts.append(shanks)
        self.reset()

    def reset(self) -> None:
        """The `parts` are left to the caller, since resetting them all would overrun a tick."""
        self.reason = reasons.NO_PHASE
        self._posture = reasons.NONE
        self.event = NOTHING  # of the strokes, until `follow` has dealt with it
        self.cadence_crpm = 0  # over the turn up to a mark; for the reader to clear
        self.reshaped = False  # the strokes have news that the pace has yet to follow
        self._sum_cdeg = self._last_sum_cdeg = 0  # of the thighs: at the event, and a block ago
        self._overspeed_marks = self._doubted_ticks = 0
        self._crawling = self._shaking = False
        self._outage = False  # a sensor has been out since the last whole stroke

    def distrust(self) -> None:
        """An angle is only a repeat of the last good one."""
        self._doubted_ticks = ticks = self._doubted_ticks + 1
        if ticks > 1:  # one moves the pace by a tenth, which is no reason to miss a spasm
            self.pace.distrust()
        if ticks >= _OUTAGE_TICKS:
            self._outage = True
            self._direction.lose_track()
            self._interrupt()
            self._weigh()

    def measure(self, swing_cdeg: int, elapsed_ms: int, angles_cdeg: "Sequence[int]") -> bool:
        """Take a block's mean swing and length, and the thighs. Tell whether it was eventful."""
        if abs(elapsed_ms - BLOCK_MS) > _MOST_JITTER_MS:
            self.pace.distrust()
        self.pace.measure(swing_cdeg)
        strokes = self._strokes
        event = strokes.update(swing_cdeg, elapsed_ms)
        sum_cdeg = angles_cdeg[0] + angles_cdeg[1] if self._second else 0
        if event:
            self._take_event(event, sum_cdeg)
        self._last_sum_cdeg = sum_cdeg
        return event != NOTHING

    def _take_event(self, event: int, sum_cdeg: int) -> None:
        strokes = self._strokes
        if event <= FAR_MARK:  # the path is steep at a mark, so go back to the very instant
            ago_ms = strokes.since_mark_ms + _MEAN_AGE_MS
            sum_cdeg -= (sum_cdeg - self._last_sum_cdeg) * ago_ms // BLOCK_MS
            if strokes.steady >= HALF_TIMED:
                self._time_the_crank()
        elif strokes.steady == PLACED and strokes.half_turn_ms < self._shortest_half_turn_ms:
            self._overspeed_marks = _CALM_MARKS  # by a guess, since this stroke ends a hold
        if event == NEAR_MARK:
            self._direction.near_sum_cdeg = sum_cdeg
        else:
            self.event, self._sum_cdeg = event, sum_cdeg

    def _time_the_crank(self) -> None:
        strokes, shortest_ms = self._strokes, self._shortest_half_turn_ms
        if strokes.steady >= TIMED:
            self.cadence_crpm = CRPM_MS // strokes.turn_ms
        half_turn_ms = strokes.half_turn_ms
        if half_turn_ms < shortest_ms:
            self._overspeed_marks = _CALM_MARKS
            self._weigh()
        elif self._overspeed_marks and 16 * half_turn_ms >= 17 * shortest_ms:
            self._overspeed_marks -= 1
            self._weigh()

    def watch(self, angles_cdeg: "Sequence[int]") -> None:
        clonus, pace = self._clonus, self.pace
        # Weighted so that beats do not cancel, whether the legs shake together or in turn.
        clonus.update(2 * angles_cdeg[0] + angles_cdeg[1] if self._second else 2 * angles_cdeg[0])
        if pace.news or clonus.shaking != self._shaking:
            self._take_news()
        if self._shanks is not None and self._shanks.watch(angles_cdeg):
            self._weigh()

    def look(self, angles_cdeg: "Sequence[int]") -> None:
        """Call this every LOOK_BLOCKS, between `measure` and the pace's `digest`."""
        self.pace.learn_scatter()
        posture = self._thighs.look(angles_cdeg[0], angles_cdeg[self._second])
        if posture != self._posture:
            self._posture = posture
            self._take_news()

    def follow(self) -> None:
        """Deal with the waiting event."""
        event, strokes = self.event, self._strokes
        self.event = NOTHING
        if self.spasms.reason:
            self.spasms.follow(strokes.turn_ms, event == TURNED)
        self._direction.update(event, self._sum_cdeg)
        if event == TURNED:
            self._straps.update(self._sum_cdeg)
            self.pace.exact = self._straps.exact
            self.pace.stale = strokes.steady == PLACED
            if strokes.steady:
                self._doubted_ticks, self._outage = 0, False
            else:  # or the odd dropped reading would keep an old outage alive
                self._doubted_ticks = min(self._doubted_ticks >> 1, _OUTAGE_TICKS)
        self.reshaped = True
        self._weigh()

    def _take_news(self) -> None:
        pace = self.pace
        if pace.abrupt and not self.spasms.reason:
            self.spasms.begin(self._strokes.turn_ms)
        if pace.racing and self._strokes.steady >= HALF_TIMED:
            self._overspeed_marks = _CALM_MARKS
        pace.acknowledge()
        self._crawling, self._shaking = pace.crawling, self._clonus.shaking
        if self._posture == reasons.STALLED and not self._outage:
            self._direction.rest()
        elif self._shaking or self._posture:
            self._direction.lose_track()
        if self._shaking or self._posture or self._crawling:
            self._direction.doubt()  # a crank that only crawls may be turning round
            self._interrupt()
            self._overspeed_marks = 0
            self.spasms.rest()
            if not self._outage:  # or it is the sensor that rests, not the rider
                self._straps.rest()
                if self._shanks:
                    self._shanks.straps.rest()
        self._weigh()

    def _interrupt(self) -> None:
        self._strokes.interrupt()
        if self._shanks:
            self._shanks.strokes.interrupt()

    def _weigh(self) -> None:
        straps = self._straps.reason
        if self._shanks is not None:
            straps = max(straps, self._shanks.straps.reason)
        worst = max(straps, self.spasms.reason)
        if worst >= reasons.FIRST_TRIP:
            self.reason = worst
        elif self._shaking:
            self.reason = reasons.CLONUS
        elif self._posture or self._crawling:
            self.reason = self._posture or reasons.STALLED
        elif self._direction.suspect:  # a sensor that moves can cut a stroke short too
            self.reason = straps or reasons.BACKPEDALLING
        elif self._overspeed_marks:
            self.reason = straps or reasons.OVERSPEED
        elif worst:
            self.reason = worst
        elif self._strokes.steady >= self._strokes_to_see and not self._direction.unknown:
            self.reason = reasons.NONE
        elif self.reason != reasons.STALLED:  # which stays one hold until the guards can see again
            self.reason = reasons.NO_PHASE
