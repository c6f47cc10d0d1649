"""The crank's speed at any instant, dead centres included: for stalls and spasms.

A swing A·cos(ωt) has the energy v² + ω²x² = A²ω² wherever it is in its cycle. Three samples give
v, and ω² by Teager's operator, x₁² − x₀x₂. Pace is that energy, so it goes with cadence squared.
A real ride's pace ripples within each turn, so it is compared with the same place a turn ago.

Pulses must stop before a spasm is certain, and a needless hold can end a ride, because the current
then starts low again. So suspicion first silences the pulses, and only certainty holds the ride.
"""

from stimcore.pedalling import BLOCK_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimcore.pedalling.strokes import Strokes

_WHOLE = 256  # the scale of every ratio here
_MOST_PACE = 1 << 20
_SHAPE_BLOCKS = 128  # a turn at 16 rpm
_BEFORE_BLOCKS = 5  # "abrupt" compares with the pace of this long ago
_HESITATION_BLOCKS = 5
_SETTLING_BLOCKS = 6  # until a bad sample has left the calculation

# Half the cadence is a quarter of the pace, but it must be caught on the way there. The more a
# rider's pace scatters, the deeper it has to fall.
_SPASM_RATIO_REGULAR = 148
_SPASM_RATIO_ROUGH = 90
_SCATTERS_TO_SPASM = 5
_UPSET_BLOCKS = 90  # a spasm and the recovery from it are not the rider's scatter
_SLOWING_RATIO = 190
_STEP_MS_RAD = 377  # 60 ms × 2π
_CRAWL_DIVISOR = 280  # 1 / sin²(ω × 60 ms) at 9.5 rpm


class Pace:
    def __init__(self, strokes: "Strokes") -> None:
        self._strokes = strokes
        self._swings_cdeg = [0] * 4
        self._shape = [_WHOLE] * _SHAPE_BLOCKS
        self._levels = [0] * 8
        self.reset()

    def reset(self) -> None:
        self.crawling = False  # under 10 rpm
        self.slowing = False  # it may be the start of a spasm
        self.hesitating_blocks = 0  # it looks like one: no pulses until that is clear
        self.abrupt = False  # it was; true for one block
        self._margin = self._confirming_level = 0
        self._block = self._slowing_blocks = self._upset_blocks = 0
        self._recent = _MOST_PACE >> 6
        self._mean = self._level = 0
        self._scatter_q7 = 26 << 7
        self.distrust()

    def distrust(self) -> None:
        """A repeated or late sample looks like a sudden stop: sit it out."""
        self._blind_blocks = _SETTLING_BLOCKS

    def update(self, swing_cdeg: int) -> None:
        strokes, swings_cdeg = self._strokes, self._swings_cdeg
        self._block = block = (self._block + 1) % _SHAPE_BLOCKS
        centre_cdeg = strokes.centre_cdeg
        now = (swing_cdeg - centre_cdeg) >> 3
        middle = (swings_cdeg[(block - 2) & 3] - centre_cdeg) >> 3
        oldest = (swings_cdeg[block & 3] - centre_cdeg) >> 3
        swings_cdeg[block & 3] = swing_cdeg
        self.abrupt = False
        if self._blind_blocks:
            self._blind_blocks -= 1
            self.slowing = False
            self._shape[block] = _WHOLE
            self._levels[block & 7] = self._level
            return

        amplitude = strokes.range_cdeg >> 4
        outward = min(abs(now + middle) * 16 // amplitude, 32)  # |x| / A, in 32nds
        teager = (middle * middle - now * oldest) >> 10
        pace = min((now - middle) * (now - middle) + teager * outward * outward, _MOST_PACE)
        pace = max(pace, -self._mean)  # noise may be negative; cutting it at 0 would bias a crawl
        self._recent += (pace - self._recent) >> 2
        crawl = amplitude * amplitude // _CRAWL_DIVISOR
        self.crawling = self._recent < (2 * crawl if self.crawling else crawl)
        self._compare(pace, block)

    def _compare(self, pace: int, block: int) -> None:
        strokes = self._strokes
        self._mean = mean = max(self._mean + ((pace - self._mean) >> 4), 1)
        turn_blocks = (strokes.turn_ms + BLOCK_MS // 2) // BLOCK_MS
        rippling = strokes.steady >= 4 and turn_blocks < _SHAPE_BLOCKS
        usual = self._shape[block - turn_blocks] if rippling else _WHOLE
        shape = min(max(pace * _WHOLE // mean, _WHOLE // 2), 2 * _WHOLE)
        self._shape[block] = (shape + usual) >> 1

        level = pace * _WHOLE // usual
        self._level += (level - self._level) >> 2
        self._levels[block & 7] = self._level
        before = max(self._levels[(block - _BEFORE_BLOCKS) & 7], 1)
        ratio = level * _WHOLE // before
        if self._upset_blocks:
            self._upset_blocks -= 1
        elif rippling:
            self._scatter_q7 += min(abs(ratio - _WHOLE), 64) - (self._scatter_q7 >> 7)
        if ratio >= _SLOWING_RATIO:
            self._slowing_blocks = 0
        else:
            self._slowing_blocks += 1
        self.slowing = 0 < self._slowing_blocks <= _BEFORE_BLOCKS
        if self.hesitating_blocks:
            self._confirm(level)
        elif self._slowing_blocks > 1 and ratio < self._spasm_ratio(rippling):
            self._hesitate(level, before)

    def _spasm_ratio(self, rippling: bool) -> int:
        ratio = _WHOLE - (_SCATTERS_TO_SPASM * self._scatter_q7 >> 7) if rippling else 0
        return min(max(ratio, _SPASM_RATIO_ROUGH), _SPASM_RATIO_REGULAR)

    def _hesitate(self, level: int, before: int) -> None:
        strokes = self._strokes
        # A light flywheel surges with each push, and falling back from that is no spasm.
        step = (strokes.range_cdeg >> 4) * _STEP_MS_RAD // max(strokes.turn_ms, _STEP_MS_RAD)
        last_turn = min(step * step, _MOST_PACE)
        if strokes.steady >= 2 and 4 * level < 3 * last_turn:
            self.hesitating_blocks = _HESITATION_BLOCKS
            self._margin = 0
            self._confirming_level = min(before, last_turn) >> 1

    def _confirm(self, level: int) -> None:
        self._margin += self._confirming_level - level
        self.hesitating_blocks -= 1
        if not self.hesitating_blocks and self._margin > 0:
            self.abrupt = True
            self._upset_blocks = _UPSET_BLOCKS
