"""What every estimator keeps to: a still leg has no phase, and phase never runs back."""

from stimcore import const
from stimcore.fixed import CYCLE_CPCT, HALF_CYCLE_CPCT
from stimcore.modes.cycling.phase import UNKNOWN

_STILL_CDEG = const(50)
_STILL_MS = const(700)  # at 13 rpm, a thigh that swings 20° lingers this near its peak for 650 ms


class Stillness:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._rest_cdeg = 0
        self._still_ms = 0

    def has_stopped(self, angle_cdeg: int, elapsed_ms: int) -> bool:
        if not -_STILL_CDEG < angle_cdeg - self._rest_cdeg < _STILL_CDEG:
            self._rest_cdeg = angle_cdeg
            self._still_ms = 0
        elif self._still_ms > _STILL_MS:
            return True
        else:
            self._still_ms += elapsed_ms
        return False


def move_on(phases_cpct: "list[int]", leg: int, phase_cpct: int) -> None:
    """Set a leg's phase, unless that is a step back: a window must not open twice."""
    last = phases_cpct[leg]
    if last == UNKNOWN or (phase_cpct - last) % CYCLE_CPCT < HALF_CYCLE_CPCT:
        phases_cpct[leg] = phase_cpct % CYCLE_CPCT


def gap_cpct(phase_cpct: int, other_cpct: int) -> int:
    """Return how far one phase is ahead of another, the short way round."""
    return (phase_cpct - other_cpct + HALF_CYCLE_CPCT) % CYCLE_CPCT - HALF_CYCLE_CPCT
