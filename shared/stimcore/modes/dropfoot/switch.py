"""The phases of a step, from a switch under the heel or a button in the hand."""

from stimcore.modes.dropfoot import LANDED, STANCE, SWING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimcore.settings.fields import Profile

_SETTLING_MS = 120  # a heel that rolls on or off the switch makes it chatter


class Switch:
    def __init__(self, swinging_value: int) -> None:
        self._swinging_value = swinging_value
        self._readings = self._wait_ms = 0
        self.restart()

    def restart(self) -> None:
        self.lose_track()

    def lose_track(self) -> None:
        self._enter(LANDED)

    def update(self, values: "list[int]", elapsed_ms: int) -> None:
        phase = self.phase
        swinging = values[0] == self._swinging_value
        leaving = swinging if phase == STANCE else not swinging
        self._readings = min(self._readings + 1, 2) if leaving else 0
        self._wait_ms = max(self._wait_ms - elapsed_ms, 0)
        if self._readings > 1 and not self._wait_ms:
            self._enter(SWING if phase == STANCE else LANDED if phase == SWING else STANCE)

    def _enter(self, phase: int) -> None:
        self.phase = phase
        self._readings = 0
        self._wait_ms = 0 if phase == STANCE else _SETTLING_MS


def create(profile: "Profile") -> Switch:
    """A button is down for the swing, and a heel is not."""
    return Switch(1 if profile["dropfoot"]["trigger"] == "button" else 0)
