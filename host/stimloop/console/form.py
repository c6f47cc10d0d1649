"""A profile as a form. The page holds a draft as text, and the board's validator judges it."""

import copy
import operator
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import Any

import tomlkit

from stimcore.profile import schema, validate
from stimcore.settings.common import MODES
from stimcore.settings.fields import REQUIRED, Choice, Field, Flag, Number, ProfileError, Table
from stimloop import starters
from stimloop.files.profile import parse_document, parse_profile
from stimloop.model.errors import InputError, StimloopError
from stimloop.model.profile import Place, Profile
from stimloop.modes import mode_named, mode_of

# What a therapist may want to change, by table. The rest is in the profile's text.
_LABELS = {
    "channel": {
        "muscle": "Muscle",
        "number": "Channel",
        "source": "Sensed muscle",
        "min_ma": "Least current",
        "max_ma": "Greatest current",
        "width_us": "Pulse width",
        "electrode_cm2": "Electrode area",
    },
    "stimulator": {"model": "Model", "frequency_hz": "Frequency"},
    "limits": {
        "ramp_ma_per_s": "Ramp",
        "max_burst_ms": "Longest burst",
        "max_run_min": "Longest run",
    },
}
_SHORT_UNITS = {"microseconds": "µs", "square centimetres": "cm²", "seconds": "s", "minutes": "min"}
_SOURCE = "The profile"


def starter_titles() -> dict[str, str]:
    titles = {
        name: title for mode in MODES for name, title in mode_named(mode).starter_titles.items()
    }
    return titles | {
        name: name.replace("-", " ") for name in starters.names() if name not in titles
    }


def from_starter(name: str, participant: str) -> str:
    document = tomlkit.parse(starters.path_of(name).read_text(encoding="utf-8"))
    document["participant"] = participant
    return tomlkit.dumps(document)


def owned_profile(text: str, participant: str) -> Profile:
    profile = parse_profile(text, _SOURCE)
    if profile["participant"] != participant:
        cause = f"it is for {profile['participant'] or 'nobody'}, not for {participant}"
        remedy = f'If these currents are right for them, write participant = "{participant}"'
        raise InputError(_SOURCE, cause, remedy + " in its text")
    return profile


def changed(text: str, changes: Sequence[tuple[Place, Any]]) -> str:
    """Set values, or remove them with None, whether or not the result is valid. Comments stay."""
    document = parse_document(text, _SOURCE)
    for (*tables, key), value in changes:
        table: Any = document
        for part in tables:
            table = (
                table.setdefault(part, tomlkit.table()) if isinstance(part, str) else table[part]
            )
        if value is not None:
            table[key] = value
        elif isinstance(key, int) or key in table:
            del table[key]
    return tomlkit.dumps(document)


def not_overtaken(
    changes: Sequence[tuple[Place, Any]], earlier_text: str, text: str
) -> list[tuple[Place, Any]]:
    """Leave out a change if its value or its muscle has been typed over since it was made."""
    documents = [parse_document(each, _SOURCE).unwrap() for each in (earlier_text, text)]

    def is_untouched(place: Place) -> bool:
        earlier, later = (_value_at(place, document) for document in documents)
        return bool(earlier == later)

    return [
        (place, value)
        for place, value in changes
        if is_untouched(place) and is_untouched((*place[:2], "muscle"))
    ]


def _value_at(place: Place, document: Any) -> Any:
    try:
        return reduce(operator.getitem, place, document)
    except (LookupError, TypeError):
        return None


def with_another_muscle(text: str) -> str:
    """The new channel has no name and no currents, so the draft is invalid until it gets them."""
    document: Any = parse_document(text, _SOURCE)
    channels = document["channel"]
    free = set(range(1, 9)) - {each.get("number") for each in channels.unwrap()}
    if not free:
        raise StimloopError("All eight channels are in use.")
    added = {"number": min(free), "muscle": "", "width_us": channels[-1].get("width_us", 300)}
    channels.append(added)
    return tomlkit.dumps(document)


def describe(text: str, participant: str) -> dict[str, Any]:
    """Return the fields of a draft, and its first fault. Text beyond repair has no fields."""
    form: dict[str, Any] = {
        "text": text,
        "fault": None,
        "cautions": [],
        "channels": [],
        "groups": [],
        "windows": [],
    }
    try:
        profile = owned_profile(text, participant)
        form["cautions"] = mode_of(profile).cautions(profile)
    except InputError as error:
        form["fault"] = {"message": str(error), "place": None}
    try:
        given = parse_document(text, _SOURCE).unwrap()
        form |= _fields(given)
        form["windows"] = windows_of(validate(copy.deepcopy(given)))
    except ProfileError as error:
        form["windows"] = windows_of(given)
        if label := _labels(str(error.place[0])).get(str(error.place[-1])):
            message = f"{label}: {error.cause}. {error.remedy}."
            form["fault"] = {"message": message, "place": error.place}
    except (ValueError, LookupError, TypeError, AttributeError, ImportError):
        pass  # the fault above says what is wrong
    return form


def windows_of(profile: Profile) -> list[dict[str, Any]]:
    keys = ("number", "muscle", "on_percent", "off_percent")
    return [
        {"position": position} | {key: channel[key] for key in keys}
        for position, channel in enumerate(profile["channel"])
        if isinstance(channel.get("muscle"), str)
        and all(Number(0, 100).accepts(channel.get(key)) for key in keys if key != "muscle")
    ]


def _fields(given: Profile) -> dict[str, Any]:
    mode = given["mode"].strip().lower()
    tables: dict[str, Any] = schema(mode).fields
    return {
        "channels": [
            list(_entries(tables["channel"].item, channel, ("channel", position)))
            for position, channel in enumerate(given["channel"])
        ],
        "groups": [
            {
                "title": mode_named(mode).title if name == mode else name.capitalize(),
                "fields": list(_entries(tables[name], given.get(name, {}), (name,))),
            }
            for name in (mode, "stimulator", "limits")
        ],
    }


def _labels(table: str) -> Mapping[str, str]:
    return mode_named(table).labels if table in MODES else _LABELS.get(table, {})


def _entries(table: Table, given: Profile, place: Place) -> Iterator[dict[str, Any]]:
    for key, label in _labels(str(place[0])).items():
        if field := table.fields.get(key):
            value = given.get(key, None if field.default is REQUIRED else field.default)
            if isinstance(field, Choice) and isinstance(value, str):
                value = value.strip().lower()  # as the board reads it
            entry = {"place": (*place, key), "label": label, "hint": field.expected()}
            yield entry | {"value": "" if value is None else str(value)} | _kind(field)


def _kind(field: Field) -> dict[str, Any]:
    if isinstance(field, Number):
        return {"kind": "number", "unit": _SHORT_UNITS.get(field.unit, field.unit)}
    if isinstance(field, Choice):
        return {"kind": "choice", "options": field.options}
    return {"kind": "flag" if isinstance(field, Flag) else "text"}
