"""The kinds of value in a profile. Each returns a clean value or refuses; none clamps."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    Profile = dict[str, Any]
    Place = tuple[str | int, ...]  # keys and list positions, from the top of the profile

REQUIRED = object()  # as a default. A default of None makes the key optional.


class ProfileError(ValueError):
    """A profile that must not be used, with where, why, and what to do about it."""

    def __init__(self, place: "Place", cause: str, remedy: str) -> None:
        super().__init__(".".join(str(part) for part in place) + ": " + cause)
        self.place = place
        self.cause = cause
        self.remedy = remedy


class UnknownKeyError(ProfileError):
    def __init__(self, place: "Place", known: "Sequence[str]") -> None:
        super().__init__(place, "no such setting", "Use one of: " + ", ".join(known))
        self.known = known


class Field:
    def __init__(self, default: object) -> None:
        self.default = default

    def expected(self) -> str:
        raise NotImplementedError

    def accepts(self, value: "Any") -> bool:
        raise NotImplementedError

    def clean(self, value: "Any", place: "Place") -> "Any":
        if not self.accepts(value):
            raise ProfileError(place, repr(value) + " is not allowed", "Give " + self.expected())
        return value


class Number(Field):
    def __init__(self, low: float, high: float, unit: str = "", default: object = REQUIRED) -> None:
        super().__init__(default)
        self.low = low
        self.high = high
        self.unit = unit

    def expected(self) -> str:
        return f"a number from {self.low} to {self.high} {self.unit}".rstrip()

    def accepts(self, value: "Any") -> bool:
        return type(value) in (int, float) and bool(self.low <= value <= self.high)  # NaN fails


class Whole(Number):
    def expected(self) -> str:
        return "a whole" + super().expected()[1:]

    def accepts(self, value: "Any") -> bool:
        return super().accepts(value) and bool(value == int(value))

    def clean(self, value: "Any", place: "Place") -> int:
        return int(super().clean(value, place))


class Flag(Field):
    def expected(self) -> str:
        return "true or false"

    def accepts(self, value: "Any") -> bool:
        return type(value) is bool


class Text(Field):
    def __init__(self, longest: int, default: object = REQUIRED) -> None:
        super().__init__(default)
        self.longest = longest

    def expected(self) -> str:
        return f"text in quotes, of at most {self.longest} characters"

    def accepts(self, value: "Any") -> bool:
        return type(value) is str and len(value) <= self.longest


class Choice(Field):
    def __init__(self, options: "Sequence[str]", default: object = REQUIRED) -> None:
        super().__init__(default)
        self.options = options

    def expected(self) -> str:
        return "one of " + ", ".join('"' + option + '"' for option in self.options)

    def accepts(self, value: "Any") -> bool:
        return type(value) is str and value.strip().lower() in self.options

    def clean(self, value: "Any", place: "Place") -> str:
        return str(super().clean(value, place)).strip().lower()


class Preset(Choice):
    """A choice that brings its own defaults for other keys of its table."""

    def __init__(self, options: "Sequence[str]", default: str, presets: "Mapping[str, Profile]"):
        super().__init__(options, default)
        self.presets = presets


class Series(Field):
    """A list of like values."""

    def __init__(self, item: Field, fewest: int, most: int, default: object = REQUIRED) -> None:
        super().__init__(default)
        self.item = item
        self.fewest = fewest
        self.most = most

    def expected(self) -> str:
        count = str(self.most) if self.fewest == self.most else f"{self.fewest} to {self.most}"
        return f"a list of {count}, each {self.item.expected()}"

    def accepts(self, value: "Any") -> bool:
        return type(value) is list and self.fewest <= len(value) <= self.most

    def clean(self, value: "Any", place: "Place") -> "list[Any]":
        items = super().clean(value, place)
        return [self.item.clean(item, place + (index,)) for index, item in enumerate(items)]


class Table(Field):
    """Named values. A key that nobody reads is an error, so a typo cannot pass."""

    def __init__(self, *groups: "Mapping[str, Field]", optional: bool = False) -> None:
        super().__init__(None if optional else {})
        self.fields: "dict[str, Field]" = {}
        for group in groups:
            self.fields.update(group)

    def expected(self) -> str:
        return "a table of settings"

    def accepts(self, value: "Any") -> bool:
        return type(value) is dict

    def clean(self, value: "Any", place: "Place") -> "Profile":
        known = sorted(self.fields)  # MicroPython's dicts have no order
        for key in sorted(super().clean(value, place)):
            if key not in self.fields:
                raise UnknownKeyError(place + (key,), known)
        defaults, table = self.defaults(value, place), {}
        for key in known:
            field = self.fields[key]
            given = value.get(key)
            if given is None:
                given = defaults[key]
            if given is REQUIRED:
                raise ProfileError(place + (key,), "missing", "Add it, as " + field.expected())
            table[key] = None if given is None else field.clean(given, place + (key,))
        return table

    def defaults(self, given: "Profile", place: "Place" = ()) -> "Profile":
        defaults = {key: field.default for key, field in self.fields.items()}
        for key, field in self.fields.items():
            if isinstance(field, Preset) and given.get(key) is not None:
                defaults.update(field.presets.get(field.clean(given[key], place + (key,)), {}))
        return defaults
