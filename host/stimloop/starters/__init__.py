"""Commented profiles to start from. Each TOML file here is one."""

from pathlib import Path

from stimloop.errors import InputError

_FOLDER = Path(__file__).parent


def names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def path_of(name: str) -> Path:
    if name not in names():
        raise InputError(name, "no such mode or starter", f"Use one of: {', '.join(names())}")
    return _FOLDER / f"{name}.toml"
