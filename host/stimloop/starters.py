"""Commented profiles to start from. Each TOML file in a mode's `starters` folder is one."""

from pathlib import Path

from stimloop.model.errors import InputError

_PATHS = {path.stem: path for path in Path(__file__).parent.glob("modes/*/starters/*.toml")}


def names() -> list[str]:
    return sorted(_PATHS)


def path_of(name: str) -> Path:
    if name not in names():
        raise InputError(name, "no such mode or starter", f"Use one of: {', '.join(names())}")
    return _PATHS[name]


def content_of(name: str, chip: str | None = None) -> bytes:
    """Return a starter, for this board if one is named. Refuse a board that cannot run it."""
    content = path_of(name).read_bytes()
    if chip is None:
        return content
    import tomlkit

    from stimloop.files.profile import parse_profile

    document = tomlkit.parse(content)
    document.setdefault("board", tomlkit.table())["chip"] = chip
    text = tomlkit.dumps(document)
    try:
        parse_profile(text, name)
    except InputError as error:
        raise InputError(f"--chip {chip}", error.cause, error.remedy) from error
    return text.encode()
