"""A profile's types. The core has the same, but only for mypy, since a board has no `typing`."""

from typing import Any

Profile = dict[str, Any]
Place = tuple[str | int, ...]  # keys and list positions, from the top of the profile
