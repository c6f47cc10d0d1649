"""One leg's waveform, learnt in hindsight from each steady turn.

A thigh does not swing as a sine: the linkage is lopsided, and a light flywheel speeds up with every
push. The waveform maps a clock that runs evenly through the turn to the phase at that moment, by
straight lines between 16 knots. The clock starts in the middle of extension, where the angle marks
time best.
"""

from stimcore import const
from stimcore.fixed import CYCLE_CPCT, HALF_CYCLE_CPCT, stroke_cpct
from stimcore.modes.cycling.sampling import SAMPLE_MS

TURN = const(1 << 24)  # of the clock
KNOT = const(1 << 20)
EVEN_RISE_CPCT = const(625)  # from knot to knot

_KNOTS = const(16)
_PART = const(1 << 10)  # the way between two knots is cut in so many parts, each so long
_START_CPCT = const(7500)
_MEMORY_TURNS = const(10)
_STEADY_SHARE = const(8)  # a turn is not learnt if its length changes by more than one part in this
_KEPT = const(256)  # samples
_LONGEST_MS = (_KEPT - 2) * SAMPLE_MS


class Waveform:
    def __init__(self) -> None:
        self._knots_cpct = [0] * (_KNOTS + 1)
        self._angles_cdeg = [0] * _KEPT
        self.reset()

    def reset(self) -> None:
        for knot in range(_KNOTS + 1):
            self._knots_cpct[knot] = _START_CPCT + knot * EVEN_RISE_CPCT
        self.rise_cpct = EVEN_RISE_CPCT  # between the knots around the last look-up
        self._turns = self._now_ms = 0
        self._top_ms = self._bottom_ms = self._top_cdeg = self._bottom_cdeg = 0  # of this turn
        self.interrupt()

    def interrupt(self) -> None:
        """Drop the turn in progress, but keep what has been learnt."""
        self._began_ms = self._now_ms - _LONGEST_MS
        self._last_turn_ms = self._last_cpct = 0

    def phase_cpct(self, clock: int) -> int:
        """Return the phase at a time on the clock, give or take whole cycles."""
        knot = clock // KNOT % _KNOTS
        phase_cpct = self._knots_cpct[knot]
        self.rise_cpct = rise_cpct = self._knots_cpct[knot + 1] - phase_cpct
        return phase_cpct + rise_cpct * (clock % KNOT // _PART) // _PART

    def clock_at(self, phase_cpct: int) -> int:
        knots = self._knots_cpct
        phase_cpct = knots[0] + (phase_cpct - knots[0]) % CYCLE_CPCT
        knot = 0
        while knots[knot + 1] <= phase_cpct:
            knot += 1
        parts = (phase_cpct - knots[knot]) * _PART // (knots[knot + 1] - knots[knot])
        return knot * KNOT + parts * _PART

    def record(self, angle_cdeg: int, rough_cpct: int) -> None:
        """Take the next sample, with a rough phase that says where a turn ends."""
        self._now_ms = now_ms = self._now_ms + SAMPLE_MS
        self._angles_cdeg[now_ms // SAMPLE_MS % _KEPT] = angle_cdeg
        if angle_cdeg > self._top_cdeg:
            self._top_cdeg, self._top_ms = angle_cdeg, now_ms
        elif angle_cdeg < self._bottom_cdeg:
            self._bottom_cdeg, self._bottom_ms = angle_cdeg, now_ms
        last_cpct, self._last_cpct = self._last_cpct, rough_cpct
        if HALF_CYCLE_CPCT < last_cpct < _START_CPCT <= rough_cpct:
            ended_ms = now_ms - SAMPLE_MS * (rough_cpct - _START_CPCT) // (rough_cpct - last_cpct)
            turn_ms = ended_ms - self._began_ms
            steady = abs(turn_ms - self._last_turn_ms) * _STEADY_SHARE < turn_ms < _LONGEST_MS
            if steady and self._began_ms < self._top_ms < self._bottom_ms:
                self._learn(turn_ms)
            self._began_ms, self._last_turn_ms = ended_ms, turn_ms
            self._top_cdeg = self._bottom_cdeg = angle_cdeg

    def _learn(self, turn_ms: int) -> None:
        """Keep a running mean at each knot, in which the sine that it starts from counts a half."""
        angles_cdeg, knots = self._angles_cdeg, self._knots_cpct
        self._turns = turns = min(self._turns + 1, _MEMORY_TURNS)
        for knot in range(_KNOTS):
            at_ms = self._began_ms + turn_ms * knot // _KNOTS
            angle_cdeg = angles_cdeg[at_ms // SAMPLE_MS % _KEPT]
            step_cdeg = angles_cdeg[(at_ms // SAMPLE_MS + 1) % _KEPT] - angle_cdeg
            angle_cdeg += step_cdeg * (at_ms % SAMPLE_MS) // SAMPLE_MS
            seen_cpct = stroke_cpct(self._top_cdeg - angle_cdeg, self._top_cdeg - self._bottom_cdeg)
            if at_ms < self._top_ms:
                seen_cpct = -seen_cpct
            elif at_ms > self._bottom_ms:
                seen_cpct = CYCLE_CPCT - seen_cpct
            knots[knot] += 2 * (CYCLE_CPCT + seen_cpct - knots[knot]) // (2 * turns + 1)
            if knot and knots[knot] < knots[knot - 1]:
                knots[knot] = knots[knot - 1]
        knots[_KNOTS] = knots[0] + CYCLE_CPCT
