"""A shank's strap can slip like a thigh's, and shows in the swing of the knees."""

from stimcore.modes.cycling import BLOCK_MS
from stimcore.modes.cycling.straps import Straps
from stimcore.modes.cycling.strokes import TURNED, Strokes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

_WIDEST_RANGE_CDEG = 28_000  # 140° for each knee
_BLUR_CDEG = 150  # a knee turns round sharply


class Shanks:
    def __init__(self) -> None:
        self.strokes = Strokes()
        self.straps = Straps(self.strokes, _WIDEST_RANGE_CDEG, _BLUR_CDEG)
        self._turned = False

    def reset(self) -> None:
        self.strokes.reset()
        self.straps.reset()
        self._turned = False

    def watch(self, angles_cdeg: "Sequence[int]") -> bool:
        """Take the thighs and then the knees, once a block. Tell whether the straps were judged."""
        if self._turned:  # one tick has no time for both, and nothing happens just after a turn
            self._turned = False
            self.straps.update(0)
            return True
        if self.strokes.update(angles_cdeg[3] - angles_cdeg[2], BLOCK_MS) == TURNED:
            self._turned = True
        return False
