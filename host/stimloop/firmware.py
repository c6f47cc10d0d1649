"""Where the firmware's files are, in a checkout and in an installed copy."""

from pathlib import Path

import stimboard
import stimcore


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
