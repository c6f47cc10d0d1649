"""Holds for a turn after an abrupt slowing, and trips on the third spasm in 10 s.

The hold has to come before it is clear what happened. What counts towards a trip is decided a turn
later: a slowing under current that cost the turn real time, and that was not the start of a stop.
"""

from stimcore import reasons

_HOLD_STROKES = 2
_WITHIN_MS = 10_000
_UNDER_CURRENT_MS = 3000


class Spasms:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.reason = reasons.NONE
        self.now_ms = 2 * _WITHIN_MS  # no run is long enough for this clock to overflow
        self.stimulated_ms = 0
        self._began_ms = self._last_ms = self._before_last_ms = 0
        self._strokes_left = self._turn_before_ms = self._longest_turn_ms = 0

    def begin(self, turn_ms: int) -> None:
        self.reason = reasons.SPASM
        self._strokes_left = _HOLD_STROKES
        self._began_ms = self.now_ms
        self._turn_before_ms = self._longest_turn_ms = turn_ms

    def follow(self, turn_ms: int, stroke_ended: bool) -> None:
        self._longest_turn_ms = max(self._longest_turn_ms, turn_ms)
        if stroke_ended:
            self._strokes_left -= 1
            if not self._strokes_left:
                self._end()

    def rest(self) -> None:
        self.reason = reasons.NONE

    def _end(self) -> None:
        self.reason = reasons.NONE
        under_current = self._began_ms - self.stimulated_ms <= _UNDER_CURRENT_MS
        if under_current and 8 * self._longest_turn_ms > 9 * self._turn_before_ms:
            if self._began_ms - self._before_last_ms <= _WITHIN_MS:
                self.reason = reasons.REPEATED_SPASM
            self._before_last_ms = self._last_ms
            self._last_ms = self._began_ms
