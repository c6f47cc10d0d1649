"""Lock a channel out when its input is active for longer than effort should be, or is a train.

A lifted electrode picks up noise that no count can tell from effort, and its short gaps would end
each burst in time. So active time is also run up as a debt, which only rest pays off.
"""

from stimcore import const, reasons
from stimcore.gate import OVERRUN_MS

_RELAXED_MS = const(1000)  # of rest end a lock-out
_REST_WEIGHT = const(6)  # a second of rest pays for six active ones
_SPARE_MS = const(5000)  # the debt may exceed one whole burst by this much
_BREAK_MS = const(190)  # a shorter gap is part of the burst: the gate's 170 ms, and a tick


class Lockout:
    def __init__(self, max_burst_ms: int, times_bursts: bool) -> None:
        """With `times_bursts`, it names the cut that the gate would make in silence."""
        self._most_debt_ms = max_burst_ms + _SPARE_MS
        self._longest_burst_ms = max_burst_ms - OVERRUN_MS
        self._times_bursts = times_bursts
        self._burst_ms, self._gap_ms = 0, _RELAXED_MS  # as in the gate, these outlast a stop
        self.reset()

    def reset(self) -> None:
        self._reason = reasons.NONE
        self._debt_ms = 0

    def update(self, active: bool, regular: bool, elapsed_ms: int) -> int:
        """Return a reason to hold, or NONE."""
        if not active:
            if self._gap_ms < _RELAXED_MS:
                self._gap_ms += elapsed_ms
            else:
                self._reason = reasons.NONE
            if self._gap_ms >= _BREAK_MS and self._debt_ms > 0:
                self._debt_ms -= _REST_WEIGHT * elapsed_ms
            return self._reason

        gap_ms, self._gap_ms = self._gap_ms, 0
        if regular:
            self._reason = reasons.EMG_REGULAR
        if self._reason:
            return self._reason
        if gap_ms < _BREAK_MS:
            self._burst_ms += gap_ms + elapsed_ms
            self._debt_ms += gap_ms + elapsed_ms
        else:
            self._burst_ms = 0
        cut = self._burst_ms >= self._longest_burst_ms and self._times_bursts
        if cut or self._debt_ms >= self._most_debt_ms:
            self._reason = reasons.EMG_LOCKED_OUT
        return self._reason
