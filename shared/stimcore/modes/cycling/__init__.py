"""What the thighs say about the crank, judged from their angles alone.

Nothing here uses a phase estimator, so the guards and the cadence are the same with each of them,
and no estimator can talk a guard out of a hold.

The main signal is the swing: right thigh minus left. Whatever both legs do alike, such as a slide
on the seat or a slope, cancels out of it, and so does most of what makes a thigh's wave lopsided.
"""

BLOCK_TICKS = 3  # the angles are averaged over this many ticks, and judged once a block
BLOCK_MS = 30
LOOK_BLOCKS = 4  # what changes slowly is looked at once in this many
FULL_LEVEL = 10_000  # as a strength, 0 is each channel's min_ma and this its max_ma

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    class Resettable(Protocol):
        def reset(self) -> None: ...
