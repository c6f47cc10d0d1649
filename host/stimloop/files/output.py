"""Write results whole or not at all."""

import json
import math
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from stimloop.model.errors import NO_ROOM, InputError, unwritable


@contextmanager
def output_folder(out: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch folder, whose files move to `out` only if the block succeeds.

    Files of the same names are replaced. Anything else in `out` stays.
    """
    out = Path(out)
    anchor = next(folder for folder in (out, *out.absolute().parents) if folder.exists())
    if not anchor.is_dir():
        raise InputError(anchor, "this is a file, not a folder", "Choose another output folder")
    with _writing(out):
        scratch = Path(tempfile.mkdtemp(prefix=".stimloop-", dir=anchor))
    try:
        yield scratch
        with _writing(out):
            _move_files(scratch, out)
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        raise unwritable(out, error) from error
    finally:
        shutil.rmtree(scratch)


def replace_file(path: str | os.PathLike[str], content: bytes) -> None:
    """Write a file so that a crash leaves either the old or the new one."""
    target = Path(path).resolve()
    with output_folder(target.parent) as scratch, _writing(target):
        (scratch / target.name).write_bytes(content)
        if target.is_file():
            shutil.copymode(target, scratch / target.name)


def write_json(path: Path, content: Mapping[str, object]) -> None:
    """Write strict JSON: NumPy values become plain ones, and NaN becomes null."""
    text = json.dumps(_plain(content), indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8")


def _plain(value: object) -> object:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def _move_files(scratch: Path, out: Path) -> None:
    moves = {file: out / file.relative_to(scratch) for file in scratch.rglob("*") if file.is_file()}
    for target in moves.values():
        if target.is_dir():
            raise InputError(target, "a folder is in the way", "Move it, or write elsewhere")
    for target in moves.values():  # first, since a folder takes room on the disk
        target.parent.mkdir(parents=True, exist_ok=True)
    for file, target in moves.items():
        file.replace(target)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise unwritable(path, error) from error
