"""Profiles on disk: TOML, checked by the board's own validator."""

from __future__ import annotations

import codecs
import difflib
import os
import re
import unicodedata
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import tomlkit
from tomlkit.exceptions import ParseError, TOMLKitError

from stimcore.profile import validate
from stimcore.settings.fields import ProfileError, UnknownKeyError
from stimloop.errors import InputError, read_bytes
from stimloop.output import replace_file

if TYPE_CHECKING:
    from stimcore.settings.fields import Place, Profile

MOST_BYTES = 64 << 10
MOST_PARTS = 1000  # keys, tables and values, counted by the marks between them
MOST_DOTS = 400  # in keys and numbers
MOST_KEY_DOTS = 4

_TABLE_LINE = re.compile(r"\s*(\[\[?)([^\]]+)\]")
_DEEP_KEY = re.compile(rf"(\.[\w \t-]*){{{MOST_KEY_DOTS + 1}}}")
# A comment, or a string of any of the four kinds, closed or not.
_FREE_TEXT = re.compile(
    r'#.*|"""(\\[\s\S]|[^\\])*?("{3,5}|\\?\Z)|"(\\.|[^"\\\n])*"?'
    r"|'{3}[\s\S]*?('{3,5}|\Z)|'[^'\n]*'?"
)

# What is wrong with a line that is not TOML, by how it looks. The last fits any.
_SLIPS = {
    r"^[^#]*[“”„‘’]": 'Use straight quotes, like muscle = "quadriceps_left"',  # noqa: RUF001
    r"=\s*-?\d+,\d": "Write a decimal point, like max_ma = 40.5",
    r"=\s*-?[\d.]+ ?[a-zA-Zµ%°]": "Leave out the unit: the key's name holds it",
    r"(?i)=\s*(true|false|yes|no)\b": "Write true or false, in small letters",
    r"=\s*[a-zA-Z]": 'Put text in quotes, like muscle = "quadriceps_left"',
    r"": 'Write each key once, like max_ma = 40.5 or muscle = "quadriceps_left"',
}


def load_profile(path: str | os.PathLike[str]) -> Profile:
    """Return a profile with every default filled in, or raise InputError."""
    return parse_profile(_read(path)[0], path)


def read_profile_text(path: str | os.PathLike[str]) -> str:
    return _read(path)[0]


def parse_profile(text: str, source: str | os.PathLike[str]) -> Profile:
    given = parse_document(text, source).unwrap()
    try:
        return validate(given)
    except ProfileError as error:
        place = ".".join(str(part) for part in error.place if isinstance(part, str))
        if line := _line_of(error.place, text):
            place = f"line {line}, {place}"
        raise InputError(source, error.cause, _remedy(error, given), place) from error


def update_profile(path: str | os.PathLike[str], changes: Mapping[Place, object]) -> None:
    """Set values, or remove them with None. Comments stay, and nothing invalid is ever written."""
    text, encoding, newline = _read(path)
    document = parse_document(text, path)
    for (*tables, key), value in changes.items():
        table: Any = document
        for depth, part in enumerate(tables, 1):
            if isinstance(part, str) and part not in table:
                table[part] = tomlkit.table(is_super_table=depth < len(tables))
            table = table[part]
        if value is None:
            table.pop(key, None)
        else:
            table[key] = value
    text = tomlkit.dumps(document)
    parse_profile(text, path)
    replace_file(path, text.replace("\n", newline).encode(encoding))


def profile_text(profile: Profile) -> str:
    """Return a completed profile as TOML."""
    return tomlkit.dumps(_without_none(profile))


def _without_none(value: Any) -> Any:
    if isinstance(value, list):
        return [_without_none(item) for item in value]
    if isinstance(value, dict):
        return {key: _without_none(item) for key, item in value.items() if item not in (None, {})}
    return value


def _read(path: str | os.PathLike[str]) -> tuple[str, str, str]:
    """Return the text, and the encoding and line end that it was saved with."""
    content = read_bytes(path, MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise InputError(path, "too large for a profile", "Name a TOML file from `stimloop init`")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    else:
        encodings = ["utf-8-sig" if content.startswith(codecs.BOM_UTF8) else "utf-8", "cp1252"]
    for encoding in encodings:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        return re.sub(r"\r\n?", "\n", text), encoding, "\r\n" if "\r\n" in text else "\n"
    raise InputError(path, "this is not text", "Name a TOML file, saved as UTF-8")


def parse_document(text: str, source: str | os.PathLike[str]) -> tomlkit.TOMLDocument:
    # What a paste from a chat or a web page brings along: code fences and no-break spaces.
    text = re.sub(r"(?m)^(?=```)", "# ", unicodedata.normalize("NFC", text).replace("\xa0", " "))
    _check_size(text, source)
    try:
        return tomlkit.parse(text)
    except (TOMLKitError, RecursionError, ValueError) as error:
        place, line = None, ""
        if isinstance(error, ParseError):
            place, line = f"line {error.line}", "".join(text.split("\n")[error.line - 1 :][:1])
        cause = re.sub(r" at line \d+ col \d+$", "", str(error)).rstrip(".")
        remedy = next(remedy for slip, remedy in _SLIPS.items() if re.search(slip, line))
        raise InputError(source, f"not valid TOML ({cause})", remedy, place) from error


def _check_size(text: str, source: str | os.PathLike[str]) -> None:
    """tomlkit can take minutes over a few kilobytes of dotted keys."""
    text = _FREE_TEXT.sub(lambda free: "\n" * free[0].count("\n"), text)
    for marks, most, what in ((",=[", MOST_PARTS, "parts"), (".", MOST_DOTS, "dots")):
        if sum(map(text.count, marks)) > most:
            cause = f"has more than the limit of {most:,} {what}"
            raise InputError(source, cause, "Name a TOML file from `stimloop init`")
    if deep := _DEEP_KEY.search(text):
        line = text.count("\n", 0, deep.start()) + 1
        cause = f"a key has more than the limit of {MOST_KEY_DOTS} dots"
        raise InputError(source, cause, "Correct the key, or put text in quotes", f"line {line}")


def _remedy(error: ProfileError, given: Any) -> str:
    key = str(error.place[-1])
    if isinstance(error, UnknownKeyError):
        close = difflib.get_close_matches(key.lower(), error.known, n=1)
        return f"Did you mean {close[0]}?" if close else error.remedy
    if re.match(r"'-?[\d.]+' ", error.cause):
        return f"{error.remedy}, without quotes"
    if key == "width_us":
        width = given["channel"][error.place[1]].get(key)
        if isinstance(width, int | float) and 0 < width <= 1:
            return f"{error.remedy}: {width} ms is written {round(1000 * width)}"
    return error.remedy


def _line_of(place: Place, text: str) -> int | None:
    """Find the line of a key, or failing that, of the table that should hold it."""
    table: tuple[str | int, ...] = ()
    counts: dict[Place, int] = {}
    found = None
    for number, line in enumerate(text.split("\n"), 1):
        if header := _TABLE_LINE.match(line):
            table = here = tuple(part.strip() for part in header[2].split("."))
            if header[1] == "[[":
                counts[table] = counts.get(table, -1) + 1
                table = here = (*table, counts[table])
        elif "=" in line:
            here = (*table, line.partition("=")[0].strip().strip('"'))
        else:
            continue
        if here == place[: len(here)] or (found is None and place == here[: len(place)]):
            found = number
    return found
