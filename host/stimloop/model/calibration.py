"""What a calibration finds."""

from dataclasses import dataclass

from stimloop.model.profile import Place


@dataclass
class Calibration:
    changes: dict[Place, object]  # such as {("channel", 0, "min_ma"): 12}
    findings: list[str]  # sentences for the user
