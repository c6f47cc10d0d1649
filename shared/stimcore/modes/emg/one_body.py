"""What keeps stimulation from sustaining itself when one body is both sensed and stimulated.

Blanking is the first defence, but the echo of a strong pulse can outlast any blank. So a channel
stays on only by crossings in *clean* time, long after any pulse, and the pulses pause to make some.
What comes later still, such as the noise of a falling limb, is ended by a rest after the on-time.
"""

from stimcore import const
from stimcore.gate import OVERRUN_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimcore.settings.fields import Profile

_SETTLING_MS = const(20)  # of whole open ticks after a blank, before time is clean
_ECHO_MS = const(45)  # after a short blank, it takes this long with the blank
_PROOF_MS = const(380)  # how long one clean crossing keeps a channel on
_LONGEST_PAUSE_MS = const(120)
_BREAK_MS = const(500)  # a shorter silence does not restart the on-time
_BEFORE_GATE_MS = OVERRUN_MS + 25  # the rest must begin before the gate cuts the burst
_LONG_AGO_MS = const(-1000)


class OneBody:
    def __init__(self, profile: "Profile") -> None:
        count = len(profile["channel"])
        self.culprit = 0  # the position of the channel behind the last rest
        self._settling_ms: int = max(_SETTLING_MS, _ECHO_MS - profile["emg"]["blank_ms"])
        self._limit_ms: int = profile["limits"]["max_burst_ms"] - _BEFORE_GATE_MS
        self._rest_ms: int = profile["emg"]["rest_ms"] + OVERRUN_MS  # the last pulse comes late
        self._proven_ms, self._began_ms, self._last_on_ms = [0] * count, [0] * count, [0] * count
        self.reset()

    def reset(self) -> None:
        self._now_ms = self._open_run_ms = self._rest_until_ms = 0
        self._paused_ms, self._pause_ends_ms = _LONG_AGO_MS, 0
        for index in range(len(self._proven_ms)):
            self._proven_ms[index] = self._last_on_ms[index] = _LONG_AGO_MS

    def must_rest(self, values: "list[int]", elapsed_ms: int, wished_ua: "list[int]") -> bool:
        """Take back the wishes that may come from echoes, and tell whether a rest is due."""
        self._now_ms += elapsed_ms
        self._take_proofs(values, elapsed_ms)
        if self._now_ms < self._rest_until_ms:
            return True
        if self._listens(wished_ua):
            for index in range(len(wished_ua)):
                wished_ua[index] = 0
            return False
        return self._begins_rest(wished_ua)

    def _take_proofs(self, values: "list[int]", elapsed_ms: int) -> None:
        if self._open_run_ms >= self._settling_ms:
            for index in range(len(self._proven_ms)):
                if values[index]:
                    self._proven_ms[index] = self._now_ms
        whole = values[-1] >= elapsed_ms - 1  # both are rounded
        self._open_run_ms = self._open_run_ms + elapsed_ms if whole else 0

    def _listens(self, wished_ua: "list[int]") -> bool:
        """Pause as a proof runs out, until every channel that wants current has a new one."""
        now_ms, proven_ms, paused_ms = self._now_ms, self._proven_ms, self._paused_ms
        pausing = now_ms < self._pause_ends_ms
        for index in range(len(wished_ua)):
            if not wished_ua[index]:
                continue
            if pausing and proven_ms[index] < paused_ms:
                return True
            if now_ms - proven_ms[index] >= _PROOF_MS:
                if self._last_on_ms[index] > paused_ms:
                    self._paused_ms, self._pause_ends_ms = now_ms, now_ms + _LONGEST_PAUSE_MS
                    return True
                wished_ua[index] = 0
        self._pause_ends_ms = 0
        return False

    def _begins_rest(self, wished_ua: "list[int]") -> bool:
        """Rest every channel once one has been on too long."""
        now_ms, began_ms, last_on_ms = self._now_ms, self._began_ms, self._last_on_ms
        for index in range(len(wished_ua)):
            if wished_ua[index]:
                if now_ms - last_on_ms[index] >= _BREAK_MS:
                    began_ms[index] = now_ms
                last_on_ms[index] = now_ms
                if now_ms - began_ms[index] >= self._limit_ms:
                    self.culprit = index
                    self._rest_until_ms = now_ms + self._rest_ms
                    return True
        return False
