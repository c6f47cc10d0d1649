"""Where the firmware's files are, in a checkout and in an installed copy."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import stimboard
import stimcore
from stimloop.optimiser import optimise


def main_file() -> Path:
    beside = Path(stimboard.__file__).parents[1]
    installed = beside / "stimloop_firmware" / "main.py"
    return installed if installed.exists() else beside / "main.py"


def board_files() -> dict[str, Path]:
    """Return each source file by its path on a board."""
    files = {"main.py": main_file()}
    for package in (stimcore, stimboard):
        folder = Path(package.__path__[0])
        for source in sorted(folder.rglob("*.py")):
            files["lib/" + source.relative_to(folder.parent).as_posix()] = source
    return files


@cache
def board_sources(*, native: bool = False) -> Mapping[str, str]:
    """Return the text of each file as a board runs it, by its path there.

    With `native`, the kernels are for MicroPython's viper emitter.
    """
    files = board_files()
    modules = {
        path: path.removeprefix("lib/")
        .removesuffix(".py")
        .removesuffix("/__init__")
        .replace("/", ".")
        for path in files
    }
    optimised = optimise(
        {modules[path]: file.read_text(encoding="utf-8") for path, file in files.items()},
        native=native,
    )
    return {path: optimised[module] for path, module in modules.items()}
