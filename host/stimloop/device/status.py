"""A board's readings, as numbers and in words."""

from __future__ import annotations

import math
import struct
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from stimcore.modes.cycling import phase
from stimcore.wire import link as wire
from stimcore.wire.log import CURRENT_UNIT_UA
from stimloop.device.protocol import Frame
from stimloop.model.explain import code_of, culprit_of, explain
from stimloop.model.profile import Profile
from stimloop.model.units import in_plain_units

STATES = ("idle", "running", "held", "tripped")  # as stimcore.engine numbers them


class Reading(NamedTuple):
    """A reading in the board's own integers."""

    time_ms: int
    state: int
    reason: int
    intensity_percent: int
    culprit: int
    doubt: int  # this, `fault`, `sample_culprit` and `values` are those of the tick's sample
    fault: int
    refusal: int
    flags: int
    sample_culprit: int
    log_pages: int
    dropped: int
    current_ua: list[int]
    values: list[int]
    gauges: list[int]

    @classmethod
    def of(cls, frame: Frame, layout: dict[str, Any]) -> Reading:
        *first, flags, log_pages, dropped = struct.unpack_from("<7BBHH", frame.body)
        rest = frame.body[2 * wire.STATUS_WORDS :]
        numbers = list(struct.unpack(f"<{len(rest) // 2}h", rest))
        channels, inputs = len(layout["channels"]), len(layout["inputs"])
        return cls._make(
            (
                *(frame.time_ms, *first, flags << 8, flags >> 4, log_pages, dropped),
                [CURRENT_UNIT_UA * each for each in numbers[:channels]],
                numbers[channels : channels + inputs],
                numbers[channels + inputs :],
            )
        )


@dataclass(frozen=True)
class Status:
    """What a board was doing at one moment."""

    time_s: float  # since it booted, as in its log
    state: str  # idle, running, held or tripped
    reason: str  # why it is held or tripped, or why a start would trip; else empty
    message: str  # that reason in words, with the remedy
    intensity_percent: int
    current_ma: dict[int, float]  # by channel number
    signals: dict[str, float]  # what it senses, such as thigh_left_deg
    gauges: dict[str, list[float]]  # what the mode makes of it during a run; NaN if unknown
    supervised: bool  # the run needs heartbeats
    testing: bool  # the run is a test burst
    logging: bool  # False once the flash is full, or if it has no room for a log
    log_used_percent: float
    dropped: int  # readings that the link had no room for
    reading: Reading = field(repr=False)  # internal

    @property
    def armed(self) -> bool:
        return self.state in ("running", "held")


def describe(reading: Reading, layout: dict[str, Any], profile: Profile) -> Status:
    state = STATES[reading.state]
    reason, culprit = reading.reason, reading.culprit
    if state == "idle":
        reason = reading.fault or reading.doubt or reading.refusal
        culprit = reading.sample_culprit if reading.fault or reading.doubt else 0
    testing = bool(reading.flags & wire.TESTING_FLAG)
    currents_ma = [each / 1000 for each in reading.current_ua]
    return Status(
        time_s=reading.time_ms / 1000,
        state=state,
        reason=code_of(reason) if reason else "",
        message=reason_in_words(reason, culprit, profile),
        intensity_percent=reading.intensity_percent,
        current_ma=dict(zip(layout["channels"], currents_ma, strict=True)),
        signals=dict(map(in_plain_units, layout["inputs"], map(float, reading.values))),
        gauges=_gauges(reading, layout) if state in ("running", "held") and not testing else {},
        supervised=bool(reading.flags & wire.SUPERVISED_FLAG),
        testing=testing,
        logging=bool(reading.flags & wire.RECORDING_FLAG),
        log_used_percent=100 * reading.log_pages / layout["pages"] if layout["pages"] else 100.0,
        dropped=reading.dropped,
        reading=reading,
    )


def reason_in_words(reason: int, culprit: int, profile: Profile) -> str:
    if not reason:
        return ""
    cause, remedy = explain(code_of(reason))
    who = culprit_of(reason, culprit, profile)
    return f"{cause.rstrip('.')} ({who}). {remedy}" if who else f"{cause} {remedy}"


def _gauges(reading: Reading, layout: dict[str, Any]) -> dict[str, list[float]]:
    numbers = iter(reading.gauges)
    gauges: dict[str, list[float]] = {}
    for name, count in layout["gauges"]:
        for _ in range(count):
            number = next(numbers)
            plain_name, value = in_plain_units(name, number)
            gauges.setdefault(plain_name, []).append(math.nan if number == phase.UNKNOWN else value)
    return gauges
