"""Phase from the switches of a switching linear dynamic system on both knees.

The decoder says only which knee is extending. A clock runs between its switches at the pace of the
last turn, and each thigh's peaks in that turn say where on the clock its own cycle starts. That
also takes out the delay of the decoder's smoothing.
"""

from stimcore import const
from stimcore.fixed import CYCLE_CPCT, HALF_CYCLE_CPCT
from stimcore.modes.cycling.phase import CRPM_MS, Estimator
from stimcore.modes.cycling.phase.motion import Stillness, gap_cpct, move_on
from stimcore.modes.cycling.phase.viterbi import RIGHT_EXTENDING, STILL, UNTRAINED, Decoder
from stimcore.modes.cycling.sampling import SAMPLE_MS, Resampler

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

_SHORTEST_HALF_MS = const(200)  # a switch back within this time is chatter
_LONGEST_HALF_MS = const(4000)
_OVERRUN_CPCT = const(500)  # how far the clock runs on when a switch is late
_SMALLEST_RANGE_CDEG = const(1000)


class SLDS(Estimator):
    def __init__(
        self, legs: int, lead_ms: int, model: "Mapping[str, Sequence[int]] | None"
    ) -> None:
        super().__init__(legs, lead_ms)
        self._legs = legs
        self._samples = Resampler(legs + 2)
        self._decoder = Decoder(model or UNTRAINED)
        self._thighs = [_Thigh(leg) for leg in range(legs)]
        self._stillness = Stillness()
        self._mode = STILL  # the last moving mode, or STILL after a stop
        self._half_ms = self._last_ms = 0  # since the last switch, and between the last two
        self._switches = self._period_ms = 0
        self._switch_cpct = self._most_cpct = 0  # the clock at the last switch, and its most since

    def reset(self) -> None:
        self._decoder.reset()
        self._stillness.reset()
        self._samples.reset()
        self._lose()

    def update(self, angles_cdeg: "Sequence[int]", elapsed_ms: int) -> None:
        samples = self._samples
        for _ in range(samples.count_due(angles_cdeg, elapsed_ms)):
            self._decode(samples.advance(angles_cdeg))
        if self._period_ms:
            since_ms = self._half_ms + samples.age_ms
            since_cpct = min(since_ms * CYCLE_CPCT // self._period_ms, self._most_cpct)
            clock_cpct = self._switch_cpct + since_cpct
            for thigh in self._thighs:
                if thigh.range_cdeg:
                    move_on(self.phase_cpct, thigh.leg, clock_cpct - thigh.start_cpct)

    def _decode(self, angles_cdeg: "Sequence[int]") -> None:
        self._half_ms += SAMPLE_MS
        left_cdeg, right_cdeg = angles_cdeg[self._legs], angles_cdeg[self._legs + 1]
        stopped = self._stillness.has_stopped((right_cdeg - left_cdeg) // 2, SAMPLE_MS)
        # Every peak looks still for a moment, so that mode calls no stop.
        mode = self._decoder.decode(left_cdeg, right_cdeg)
        if stopped or self._half_ms > _LONGEST_HALF_MS:
            self._lose()
        elif mode != STILL and mode != self._mode and self._half_ms >= _SHORTEST_HALF_MS:
            self._switch(mode)
        turn_ms = self._half_ms if self._mode == RIGHT_EXTENDING else self._half_ms + self._last_ms
        for thigh in self._thighs:
            thigh.watch(angles_cdeg[thigh.leg], turn_ms)

    def _switch(self, mode: int) -> None:
        if self._mode != STILL:  # the first stroke from rest may start anywhere
            self._switches = min(self._switches + 1, 3)
        if self._switches == 3:
            self._period_ms = period_ms = self._half_ms + self._last_ms
            due_cpct = self._last_ms * CYCLE_CPCT // period_ms
            self._most_cpct = due_cpct + _OVERRUN_CPCT
            self._switch_cpct = self.lead_ms * CYCLE_CPCT // period_ms
            if mode != RIGHT_EXTENDING:
                self._switch_cpct -= due_cpct
        for thigh in self._thighs:
            if mode == RIGHT_EXTENDING:
                thigh.close_turn(self._period_ms)
            if thigh.range_cdeg:
                self.range_cdeg[thigh.leg] = thigh.range_cdeg
                self.cadence_crpm[thigh.leg] = CRPM_MS // self._period_ms
            else:
                self.lose(thigh.leg)
        self._mode = mode
        self._last_ms, self._half_ms = self._half_ms, 0

    def _lose(self) -> None:
        self._mode = STILL
        self._switches = self._period_ms = self._half_ms = self._last_ms = 0
        for thigh in self._thighs:
            thigh.close_turn(0)
            self.lose(thigh.leg)


class _Thigh:
    """Where on the clock one thigh's cycle starts."""

    def __init__(self, leg: int) -> None:
        self.leg = leg
        self.start_cpct = self.range_cdeg = 0
        self._top_cdeg = self._bottom_cdeg = self._top_ms = self._bottom_ms = 0
        self._fresh = True

    def watch(self, angle_cdeg: int, turn_ms: int) -> None:
        if angle_cdeg > self._top_cdeg or self._fresh:
            self._top_cdeg, self._top_ms = angle_cdeg, turn_ms
        if angle_cdeg < self._bottom_cdeg or self._fresh:
            self._bottom_cdeg, self._bottom_ms = angle_cdeg, turn_ms
        self._fresh = False

    def close_turn(self, period_ms: int) -> None:
        known = self.range_cdeg
        self._fresh = True
        self.range_cdeg = self._top_cdeg - self._bottom_cdeg
        if not period_ms or self.range_cdeg < _SMALLEST_RANGE_CDEG:
            self.range_cdeg = 0
            return
        start_cpct = self._top_ms * CYCLE_CPCT // period_ms
        by_bottom_cpct = self._bottom_ms * CYCLE_CPCT // period_ms - HALF_CYCLE_CPCT
        start_cpct += gap_cpct(by_bottom_cpct, start_cpct) // 2
        if known:
            start_cpct = self.start_cpct + gap_cpct(start_cpct, self.start_cpct) // 2
        self.start_cpct = start_cpct % CYCLE_CPCT
