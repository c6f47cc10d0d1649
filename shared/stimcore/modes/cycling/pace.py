"""The crank's speed at any instant, dead centres included: for stalls and spasms.

A swing A·cos(ωt) has the energy v² + ω²x² = A²ω² wherever it is in its cycle. Three samples give
v, and ω² by Teager's operator, x₁² − x₀x₂. Pace is that energy, so it goes with cadence squared.
A real ride's pace ripples within each turn, so it is judged by the same place a turn ago.

Pulses must stop before a spasm is certain, and a needless hold can end a ride, because the current
then starts low again. So suspicion only silences the pulses, and it takes certainty to hold.
"""

from stimcore.modes.cycling import BLOCK_MS, LOOK_BLOCKS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimcore.modes.cycling.strokes import Strokes

_WHOLE = 256  # the scale of every ratio here
_MOST_PACE = 900_000  # four times this, times _WHOLE, still fits
_RIPPLE_BLOCKS = 128  # a turn at 16 rpm
_BEFORE_BLOCKS = 5  # a fall is measured from the pace of this long ago
_HESITATION_BLOCKS = 6
_CONFIRMING_BLOCKS = 4  # the last of those: in the first, the pace is still falling
_SETTLING_BLOCKS = 6  # until a bad sample has left the calculation
_RIPPLE_STROKES = 3
_FIRST_SCATTER = 26
_UPSET_BLOCKS = 90  # a spasm and the recovery from it are not the rider's scatter

# Half the cadence is a quarter of the pace, but it must be caught on the way there. The more a
# rider's pace scatters, the deeper it has to fall.
_SLOWING_RATIO = 190
_SPASM_RATIO_REGULAR = 148
_SPASM_RATIO_ROUGH = 90
_SCATTERS_TO_SPASM = 5
_LAGGING_RATIO = 130

# A bare crank goes in jerks, which the marks can miss. Even pedalling peaks a third over its mean.
_RACING_PERCENT = 120  # of max_rpm
_SURGE_PERCENT = 135  # of the last turn's cadence

_STEP_MS_RAD = 377  # the 60 ms between samples, times 2π
_CRAWL_DIVISOR = 280  # 1 / sin²(ω × 60 ms) at 9.5 rpm


class Pace:
    def __init__(self, strokes: "Strokes", shortest_turn_ms: int, strokes_to_see: int) -> None:
        self._strokes_to_see = strokes_to_see
        self._racing_turn_ms = shortest_turn_ms * 100 // _RACING_PERCENT
        self._strokes = strokes
        self._swings = [0] * 4  # in units of 0.08°, so that squares stay small
        self._ripple = [_WHOLE] * _RIPPLE_BLOCKS
        self._levels = [0] * 8  # a level is a pace with the ripple taken out
        self.reset()

    def reset(self) -> None:
        self.news = False  # one of the next three has changed, until `acknowledge`
        self.crawling = False  # under 10 rpm
        self.racing = False  # the crank has shot forward, as it does without its chain
        self.abrupt = False  # a spasm is certain, and the pulses stay off until `acknowledge`
        # These two are for the guards to set.
        self.exact = False  # the swing's ends can be relied on
        self.stale = False  # a first whole stroke has just ended: the centre was wrong
        self.slowing_blocks = 0  # for how long it has looked like the start of a spasm
        self.hesitating_blocks = 0  # it looks like a whole one: no pulses until that is clear
        self._block = self._upset_blocks = self._margin = self._confirming_level = 0
        self._pace = self._mean = self._level = self._expected = _MOST_PACE >> 8
        self._usual = _WHOLE
        self._scatter_q5 = _FIRST_SCATTER << 5
        self.follow_strokes()
        self.distrust()

    def distrust(self) -> None:
        """A repeated or late sample looks like a sudden stop: sit it out."""
        self._blind_blocks = _SETTLING_BLOCKS
        self.slowing_blocks = 0

    def acknowledge(self) -> None:
        if self.abrupt:
            self.hesitating_blocks = 0
        self.news = self.racing = self.abrupt = False

    def follow_strokes(self) -> None:
        """Take up the swing's latest size and place, and the length of a turn."""
        strokes = self._strokes
        self._centre = strokes.centre_cdeg >> 3
        self._amplitude = amplitude = strokes.range_cdeg >> 4
        self._crawl_level = amplitude * amplitude // _CRAWL_DIVISOR
        surging_turn_ms = strokes.turn_ms * 100 // _SURGE_PERCENT
        self._racing_level = self._level_at(min(self._racing_turn_ms, surging_turn_ms))
        turn_blocks = (strokes.turn_ms + BLOCK_MS // 2) // BLOCK_MS
        known = strokes.steady >= _RIPPLE_STROKES and turn_blocks < _RIPPLE_BLOCKS
        self._turn_blocks = turn_blocks if known else 0
        if self.stale:
            self._start_afresh(max(self._level_at(strokes.turn_ms), 1))

    def _start_afresh(self, level: int) -> None:
        self.stale = False
        self._mean = self._level = self._expected = level
        for slot in range(8):
            self._levels[slot] = level

    def measure(self, swing_cdeg: int) -> None:
        """Do what cannot wait. `digest` must follow before the next block."""
        swings, centre = self._swings, self._centre
        slot = self._block & 3
        middle = swings[slot - 2] - centre
        oldest = swings[slot] - centre
        swings[slot] = now = swing_cdeg >> 3
        if self._blind_blocks:
            return
        now -= centre
        outward = min(abs(now + middle) * 16 // self._amplitude, 32)  # |x| / A, in 32nds
        teager = (middle * middle - now * oldest) >> 10
        chord = now - middle
        # Noise may make it negative, and cutting it off at 0 would bias a crawl.
        pace = max(min(chord * chord + teager * outward * outward, _MOST_PACE), -self._mean)
        self._pace = pace
        if pace * _WHOLE < self._expected * _SLOWING_RATIO:
            self._suspect(pace, chord, abs(now + middle) >> 1)
        elif self.slowing_blocks:
            self.slowing_blocks = 0
        if pace > self._racing_level:
            self.news = self.racing = True

    def digest(self) -> None:
        """Learn from the block just measured, and say what to expect of the next."""
        block, ripple, levels = self._block, self._ripple, self._levels
        self._block = (block + 1) % _RIPPLE_BLOCKS
        level = self._level
        if self._blind_blocks:
            self._blind_blocks -= 1
            self._expected = levels[block & 7] = level
            self._usual = ripple[block] = _WHOLE
            return
        pace, usual, mean = self._pace, self._usual, self._mean
        self._mean = mean = max(mean + ((pace - mean) >> 4), 1)
        turn_blocks = self._turn_blocks
        seen = min(max(pace * _WHOLE // mean, _WHOLE // 2), 2 * _WHOLE)
        ripple[block] = (seen + usual) >> 1 if turn_blocks else seen
        fresh_level = pace * _WHOLE // usual
        self._level = levels[block & 7] = level = level + ((fresh_level - level) >> 2)
        if self.crawling:
            if level >= 2 * self._crawl_level:
                self.crawling, self.news = False, True
        elif level < self._crawl_level:
            self.news = self.crawling = True
        if self.hesitating_blocks:
            self._confirm(fresh_level)

        self._usual = usual = ripple[block + 1 - turn_blocks] if turn_blocks else _WHOLE
        self._expected = (levels[(block + 1 - _BEFORE_BLOCKS) & 7] >> 4) * usual >> 4

    def learn_scatter(self) -> None:
        """Call this every LOOK_BLOCKS, before the block is digested."""
        if self._upset_blocks > 0:
            self._upset_blocks -= LOOK_BLOCKS
        elif self._turn_blocks and not (self._blind_blocks or self.hesitating_blocks):
            miss = abs(self._pace * _WHOLE // max(self._expected, 1) - _WHOLE)
            self._scatter_q5 += min(miss, 64) - (self._scatter_q5 >> 5)

    def _suspect(self, pace: int, chord: int, place: int) -> None:
        self.slowing_blocks += 1
        if self.hesitating_blocks or self.stale or self._strokes.steady < self._strokes_to_see:
            return
        last_turn = self._level_at(self._strokes.turn_ms)
        if self._has_fallen(pace, last_turn) or self._lags(chord, place, last_turn):
            self.hesitating_blocks = _HESITATION_BLOCKS
            self._margin = 0
            self._confirming_level = min(self._expected * _WHOLE // self._usual, last_turn) >> 1

    def _has_fallen(self, pace: int, last_turn: int) -> bool:
        ratio = _WHOLE - (_SCATTERS_TO_SPASM * self._scatter_q5 >> 5)
        ratio = min(max(ratio, _SPASM_RATIO_ROUGH), _SPASM_RATIO_REGULAR)
        if self.slowing_blocks < 2 or pace * _WHOLE >= self._expected * ratio:
            return False
        # A light flywheel surges with each push, and falling back from that is no spasm.
        return 4 * (pace * _WHOLE // self._usual) < 3 * last_turn

    def _lags(self, chord: int, place: int, last_turn: int) -> bool:
        """Towards a dead centre, braking bends the swing as speed does, so the pace falls late.

        Where the ends are sure, v² = ω²(A² − x²) shows it sooner.
        """
        if not self.exact:
            return False
        outward = min(place * _WHOLE // self._amplitude, _WHOLE)
        due = min(last_turn * self._usual >> 8, self._expected)
        due = due * (_WHOLE - (outward * outward >> 8)) >> 8
        return chord * chord < due * _LAGGING_RATIO >> 8

    def _level_at(self, turn_ms: int) -> int:
        step = self._amplitude * _STEP_MS_RAD // max(turn_ms, _STEP_MS_RAD)
        return min(step * step, _MOST_PACE)

    def _confirm(self, level: int) -> None:
        if self.hesitating_blocks <= _CONFIRMING_BLOCKS:
            self._margin += self._confirming_level - level
        self.hesitating_blocks -= 1
        if not self.hesitating_blocks and self._margin > 0:
            self.news = self.abrupt = True
            self.hesitating_blocks = 1
            self._upset_blocks = _UPSET_BLOCKS
