"""A board's readings on Lab Streaming Layer, which puts a lab's instruments on one clock."""

from __future__ import annotations

import math
from types import ModuleType
from typing import TYPE_CHECKING, Any, Self

from stimloop.model.errors import StimloopError
from stimloop.modes import mode_of

if TYPE_CHECKING:
    from stimloop.device.device import Device
    from stimloop.device.status import Status

_UNITS = {
    "deg": "degrees",
    "ma": "milliamperes",
    "percent": "percent",
    "rpm": "rpm",
    "count": "count",
    "ms": "milliseconds",
    "dps": "degrees/s",
    "g": "g",
}
_DRIFT = 1e-4  # between two crystals, at most
_MOST_DELAY_S = 2.0


def library() -> ModuleType:
    try:
        import pylsl
    except (ImportError, RuntimeError) as error:  # the second: pylsl without liblsl
        raise StimloopError(
            "LSL needs the pylsl library. Install it with `pip install pylsl`, or the [lsl] extra."
        ) from error
    return pylsl  # type: ignore[no-any-return]


class Outlet:
    """One stream of numbers, a sample for each reading, and one of states and markers."""

    def __init__(self, device: Device) -> None:
        self._lsl = lsl = library()
        self._profile = device.profile
        self._said: tuple[str, str] | None = None
        self._board_s, self._stamp_s = math.inf, 0.0
        name, labels = device.name, list(self._values(device.status()))
        info = lsl.StreamInfo(name, "FES", len(labels), lsl.IRREGULAR_RATE, "float32", name)
        info.set_channel_labels(labels)
        info.set_channel_units([_UNITS.get(each.rpartition("_")[2], "none") for each in labels])
        info.desc().append_child_value("mode", self._profile["mode"])
        events = f"{name}-events"
        event_info = lsl.StreamInfo(events, "Markers", 1, lsl.IRREGULAR_RATE, "string", events)
        self._outlets: tuple[Any, ...] = lsl.StreamOutlet(info), lsl.StreamOutlet(event_info)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._outlets = ()  # pylsl closes an outlet when it is dropped

    def push(self, status: Status) -> None:
        if outlets := self._outlets:
            stamp_s = self._stamp(status.time_s)
            outlets[0].push_sample(list(self._values(status).values()), stamp_s)
            if (state := (status.state, status.reason)) != self._said:
                self._said = state
                outlets[1].push_sample([" ".join(state).strip()], stamp_s)

    def mark(self, text: str) -> None:
        if outlets := self._outlets:
            outlets[1].push_sample([f"marker {text}".encode(errors="replace").decode()])

    def _stamp(self, board_s: float) -> float:
        """Follow the board's clock, set by the readings that travelled fastest."""
        now_s: float = self._lsl.local_clock()
        stamp_s = self._stamp_s + (board_s - self._board_s) * (1 + _DRIFT)
        restarted = board_s < self._board_s or now_s - stamp_s > _MOST_DELAY_S
        self._board_s, self._stamp_s = board_s, now_s if restarted else min(stamp_s, now_s)
        return self._stamp_s

    def _values(self, status: Status) -> dict[str, float]:
        values = {**status.signals, **mode_of(self._profile).gauges(self._profile, status)}
        for number, current_ma in status.current_ma.items():
            values[f"channel{number}_ma"] = current_ma
        return values | {"intensity_percent": status.intensity_percent}
