"""What every estimator keeps to: a still leg has no phase, and phase never runs back."""

from stimcore.fixed import CYCLE_CPCT, HALF_CYCLE_CPCT
from stimcore.modes.cycling.phase import UNKNOWN

STILL_CDEG = 100
STILL_MS = 700  # at 15 rpm, a thigh lingers this near its peak for about 550 ms


class Stillness:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._rest_cdeg = 0
        self._still_ms = 0

    def has_stopped(self, angle_cdeg: int, elapsed_ms: int) -> bool:
        if abs(angle_cdeg - self._rest_cdeg) >= STILL_CDEG:
            self._rest_cdeg = angle_cdeg
            self._still_ms = 0
        elif self._still_ms > STILL_MS:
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
