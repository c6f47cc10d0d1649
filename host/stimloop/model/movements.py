"""The six movements of Prestia et al. (2022), known by the muscle that is stimulated."""

_MUSCLES = {
    "EF": ("biceps", "biceps_brachii"),
    "WE": ("wrist_extensors",),
    "WF": ("wrist_flexors",),
    "KE": ("quadriceps",),
    "AE": ("calf", "gastrocnemius", "soleus"),
    "AF": ("tibialis", "tibialis_anterior"),
}


def movement_of(muscle: str) -> str | None:
    """Return the two-letter name of the movement that a muscle, with its side, makes."""
    name = muscle.rsplit("_", 1)[0]
    return next((movement for movement, names in _MUSCLES.items() if name in names), None)
