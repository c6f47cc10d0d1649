"""The pairing keys of the boards that this computer has met over USB."""

import json
import os
from pathlib import Path

import typer

from stimloop.files.output import replace_file
from stimloop.model.errors import InputError, unreadable


def key_file() -> Path:
    return Path(os.environ.get("STIMLOOP_KEYS") or Path(typer.get_app_dir("stimloop"), "keys.json"))


def known_keys() -> dict[str, bytes]:
    path = key_file()
    try:
        stored = json.loads(path.read_bytes() or b"{}")
        return {name: bytes.fromhex(key) for name, key in stored.items()}
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise unreadable(path, error) from error
    except (ValueError, TypeError, AttributeError) as error:
        remedy = "Delete it, and pair each board again by running `stimloop status` over USB"
        raise InputError(path, "this is not a file of keys", remedy) from error


def remember_key(name: str, key: bytes) -> None:
    keys, path = known_keys(), key_file()
    if keys.get(name) == key:
        return
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(mode=0o600)  # its replacement keeps the mode
    except OSError as error:
        cause = f"cannot be written ({error.strerror})"
        raise InputError(path, cause, "Name another file in $STIMLOOP_KEYS") from error
    stored = {each: value.hex() for each, value in (keys | {name: key}).items()}
    replace_file(path, json.dumps(stored, indent=2).encode())
