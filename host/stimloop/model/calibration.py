"""What a calibration finds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stimcore.settings.fields import Place


@dataclass
class Calibration:
    changes: dict[Place, object]  # such as {("channel", 0, "min_ma"): 12}
    findings: list[str]  # sentences for the user
