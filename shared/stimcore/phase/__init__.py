"""Where each leg is in its turn, from its angles: one interface, one file for each estimator.

Phase is 0 at peak thigh extension and half a cycle at peak flexion. In between it follows the
thigh's angle by the cosine law of Le Guillou et al. 2021, not time or the crank.
"""

UNKNOWN = -1
CRPM_MS = 6_000_000  # a cadence times its period

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any, Protocol

    class Estimator(Protocol):
        """Each list has an entry for each leg, and is updated in place."""

        phase_cpct: list[int]  # where the leg will be after the lead: 0 to 9999, or UNKNOWN
        cadence_crpm: list[int]  # 0 if unknown
        range_cdeg: list[int]  # from peak to peak; 0 if unknown

        def update(self, angles_cdeg: Sequence[int], elapsed_ms: int) -> None:
            """Take the thighs, left first, then the knees if this estimator needs them."""

        def reset(self) -> None:
            """Forget the ride so far."""


def create(settings: "Mapping[str, Any]", legs: int, lead_ms: int) -> "Estimator":
    """Make the estimator that a profile's [cycling] table names, importing no other."""
    name = settings["estimator"]
    if name == "tracker":
        from stimcore.phase.tracker import Tracker

        return Tracker(legs, lead_ms)
    if name == "bsgonio":
        from stimcore.phase.bsgonio import BSgonio

        return BSgonio(legs, lead_ms, bool(settings.get("published")))
    if name == "gci":
        from stimcore.phase.gci import GCI

        return GCI(legs, lead_ms)
    if name == "slds":
        from stimcore.phase.slds import SLDS

        return SLDS(legs, lead_ms, settings.get("slds"))
    raise ValueError("no estimator is called " + name)
