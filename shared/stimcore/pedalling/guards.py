"""Every reason that the legs' movement can give to hold or trip a ride.

A block's work takes three ticks: `measure`, then `watch`, then the pace's `digest`. `follow` and
`look` can wait a block or two.
"""

from stimcore import reasons
from stimcore.pedalling import BLOCK_MS
from stimcore.pedalling.clonus import Clonus
from stimcore.pedalling.direction import Direction
from stimcore.pedalling.pace import Pace
from stimcore.pedalling.spasms import Spasms
from stimcore.pedalling.straps import Straps
from stimcore.pedalling.strokes import FAR_MARK, NEAR_MARK, NOTHING, TURNED, Strokes
from stimcore.pedalling.thighs import Thighs
from stimcore.phase import CRPM_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from stimcore.pedalling import Resettable

_MOST_JITTER_MS = 8  # in the length of a block


class Guards:
    def __init__(self, legs: int, max_rpm: int) -> None:
        self._strokes = strokes = Strokes()
        self.pace = Pace(strokes)
        self.spasms = Spasms()
        self._clonus = Clonus()
        self._thighs = Thighs(legs)
        self._direction = Direction(strokes)
        self._straps = Straps(strokes)
        self._second = legs - 1
        self._shortest_half_turn_ms = CRPM_MS // (200 * max_rpm)
        self.parts: "list[Resettable]" = [strokes, self.pace, self.spasms, self._clonus]
        self.parts += [self._thighs, self._direction, self._straps]
        self.reset()

    def reset(self) -> None:
        """The `parts` are left to the caller, since resetting them all would overrun a tick."""
        self.reason = self._posture = reasons.NONE
        self.event = NOTHING  # of the strokes, until `follow` has dealt with it
        self.cadence_crpm = 0  # over the turn up to a mark; for the reader to clear
        self.reshaped = False  # the strokes have news that the pace has yet to follow
        self._sum_cdeg = 0
        self._overspeed = self._crawling = self._shaking = False

    def measure(self, swing_cdeg: int, elapsed_ms: int, angles_cdeg: "Sequence[int]") -> bool:
        """Take a block's mean swing and length, and the thighs. Tell whether it was eventful."""
        if abs(elapsed_ms - BLOCK_MS) > _MOST_JITTER_MS:
            self.pace.distrust()
        self.pace.measure(swing_cdeg)
        strokes = self._strokes
        event = strokes.update(swing_cdeg, elapsed_ms)
        if not event:
            return False
        sum_cdeg = angles_cdeg[0] + angles_cdeg[1] if self._second else 0
        if event == NEAR_MARK:
            self._direction.near_sum_cdeg = sum_cdeg
        else:
            self.event, self._sum_cdeg = event, sum_cdeg
        if event <= FAR_MARK and strokes.steady >= 2:
            self.cadence_crpm = CRPM_MS // strokes.turn_ms
            if self._overspeed or strokes.half_turn_ms < self._shortest_half_turn_ms:
                self._overspeed = 16 * strokes.half_turn_ms < 17 * self._shortest_half_turn_ms
                self._weigh()
        return True

    def watch(self, angles_cdeg: "Sequence[int]") -> None:
        clonus, pace = self._clonus, self.pace
        # Weighted so that beats do not cancel, whether the legs shake together or in turn.
        clonus.update(2 * angles_cdeg[0] + angles_cdeg[1] if self._second else 2 * angles_cdeg[0])
        if pace.abrupt or pace.crawling != self._crawling or clonus.shaking != self._shaking:
            self._take_news()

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
        self.reshaped = True
        self._weigh()

    def _take_news(self) -> None:
        pace = self.pace
        if pace.abrupt:
            pace.acknowledge()
            if not self.spasms.reason:
                self.spasms.begin(self._strokes.turn_ms)
        self._crawling, self._shaking = pace.crawling, self._clonus.shaking
        if self._shaking or self._posture:
            self._direction.rest()
        if self._shaking or self._posture or self._crawling:
            self._direction.doubt()  # a crank that only crawls may be turning round
            self._strokes.steady = 0
            self._overspeed = False
            self.spasms.rest()
            self._straps.rest()
        self._weigh()

    def _weigh(self) -> None:
        reason = max(self.spasms.reason, self._straps.reason)
        if reason >= reasons.FIRST_TRIP:
            self.reason = reason
        elif self._shaking:
            self.reason = reasons.CLONUS
        elif self._posture or self._crawling:
            self.reason = self._posture or reasons.STALLED
        elif self._direction.suspect:
            self.reason = reasons.BACKPEDALLING
        elif reason or self._overspeed:
            self.reason = reason or reasons.OVERSPEED
        else:
            self.reason = reasons.NO_PHASE if self._direction.unknown else reasons.NONE
