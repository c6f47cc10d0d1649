"""Drop foot, as the rest of the host sees it."""

from stimloop.modes.mode import Mode

MODE = Mode(
    "dropfoot",
    "Drop foot",
    labels={
        "trigger": "Trigger",
        "rise_ms": "Rise",
        "extension_ms": "After heel strike",
        "fall_ms": "Fall",
        "timeout_ms": "Longest step",
    },
    starter_titles={"dropfoot": "Drop foot"},
)
