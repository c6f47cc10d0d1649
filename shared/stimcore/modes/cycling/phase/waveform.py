"""One leg's waveform, learnt in hindsight from each steady turn.

A thigh does not swing as a sine: the linkage is lopsided, and a light flywheel speeds up with every
push. The waveform maps a clock that runs evenly through the turn to the phase at that moment. The
clock starts in the middle of extension, where the angle marks time best.
"""

from stimcore.fixed import CYCLE_CPCT
from stimcore.modes.cycling.phase.bsgonio import LAW_CPCT, LAW_STEPS

CLOCK_BITS = 24  # a turn of the clock
START_CPCT = 7500

KNOT_BITS = 4
KNOTS = 1 << KNOT_BITS
EVEN_RISE_CPCT = CYCLE_CPCT // KNOTS
MEMORY_TURNS = 10
STEADY_SHARE = 8  # a turn teaches nothing if its length changes by more than one part in this

_KEPT = 256  # samples: over 5 s at 50 Hz
_FINE = 16  # places in the history are counted in sixteenths of a sample
_LONGEST = (_KEPT - 8) * _FINE  # so that a turn is read before it is overwritten


class Waveform:
    def __init__(self) -> None:
        self._knots_cpct = [0] * (KNOTS + 1)
        self._history_cdeg = [0] * _KEPT
        self._head = 0
        self.reset()

    def reset(self) -> None:
        knots = self._knots_cpct
        for knot in range(KNOTS + 1):
            knots[knot] = START_CPCT + knot * EVEN_RISE_CPCT
        self.rise_cpct = EVEN_RISE_CPCT  # between the knots around the last look-up
        self._turns = 0
        self._top_at = self._bottom_at = self._top_cdeg = self._bottom_cdeg = 0  # of this turn
        self._turn_start = self._turn_length = 0  # of the turn that is being learnt
        self._turn_top_at = self._turn_bottom_at = self._turn_top_cdeg = self._turn_range_cdeg = 0
        self.interrupt()

    def interrupt(self) -> None:
        """Drop the turn in progress, but keep what has been learnt."""
        self._age = _KEPT * _FINE
        self._length = self._last_cpct = 0
        self.lessons = 0  # knots that have yet to learn from the last turn

    def phase_cpct(self, clock: int) -> int:
        """Return the phase at a time on the clock, give or take whole cycles."""
        knot = (clock >> CLOCK_BITS - KNOT_BITS) & (KNOTS - 1)
        phase = self._knots_cpct[knot]
        self.rise_cpct = rise = max(self._knots_cpct[knot + 1] - phase, 0)
        return phase + (rise * ((clock >> CLOCK_BITS - KNOT_BITS - 10) & 1023) >> 10)

    def clock_at(self, phase_cpct: int) -> int:
        knots = self._knots_cpct
        phase_cpct = knots[0] + (phase_cpct - knots[0]) % CYCLE_CPCT
        knot = 0
        for step in (8, 4, 2, 1):
            if knots[knot + step] <= phase_cpct:
                knot += step
        beyond = ((phase_cpct - knots[knot]) << 10) // (knots[knot + 1] - knots[knot])
        return ((knot << 10) + beyond) << CLOCK_BITS - KNOT_BITS - 10

    def record(self, angle_cdeg: int, rough_cpct: int) -> bool:
        """Take one of evenly spaced samples. Return whether its rough phase ends a turn."""
        self._head = head = (self._head + 1) % _KEPT
        self._history_cdeg[head] = angle_cdeg
        self._age = age = min(self._age + _FINE, _KEPT * _FINE)
        if angle_cdeg > self._top_cdeg:
            self._top_cdeg, self._top_at = angle_cdeg, age
        elif angle_cdeg < self._bottom_cdeg:
            self._bottom_cdeg, self._bottom_at = angle_cdeg, age
        last_cpct, self._last_cpct = self._last_cpct, rough_cpct
        if CYCLE_CPCT // 2 < last_cpct < START_CPCT <= rough_cpct:
            self._close_turn(_FINE * (rough_cpct - START_CPCT) // (rough_cpct - last_cpct))
            self._top_cdeg = self._bottom_cdeg = angle_cdeg
            return True
        return False

    def _close_turn(self, ago: int) -> None:
        length, range_cdeg = self._age - ago, self._top_cdeg - self._bottom_cdeg
        steady = abs(length - self._length) * STEADY_SHARE < length < _LONGEST
        # At a high cadence the lessons outlast a turn, and then the next is passed over.
        if steady and not self.lessons and self._top_at < self._bottom_at and range_cdeg:
            self._turn_start = self._head * _FINE - self._age
            self._turn_length, self._turn_range_cdeg = length, range_cdeg
            self._turn_top_cdeg = self._top_cdeg
            self._turn_top_at, self._turn_bottom_at = self._top_at, self._bottom_at
            self._turns = min(self._turns + 1, MEMORY_TURNS)
            self.lessons = KNOTS
        self._length = length
        self._age = ago

    def learn(self) -> None:
        """Move one knot towards the last turn. One at a time keeps each tick short."""
        knot = KNOTS - self.lessons
        self.lessons -= 1
        age = self._turn_length * knot // KNOTS
        history, place = self._history_cdeg, self._turn_start + age
        angle = history[place // _FINE % _KEPT]
        angle += (history[(place // _FINE + 1) % _KEPT] - angle) * (place % _FINE) // _FINE
        step = (self._turn_top_cdeg - angle) * LAW_STEPS // self._turn_range_cdeg
        phase = LAW_CPCT[min(max(step, 0), LAW_STEPS)]
        if age < self._turn_top_at:
            phase = -phase
        elif age > self._turn_bottom_at:
            phase = CYCLE_CPCT - phase
        knots = self._knots_cpct
        # The sine that it starts from counts as half a turn.
        knots[knot] += 2 * (CYCLE_CPCT + phase - knots[knot]) // (2 * self._turns + 1)
        knots[KNOTS] = knots[0] + CYCLE_CPCT
