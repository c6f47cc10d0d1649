"""The firmware's files: where they are, and what becomes of them on their way to a board."""

import hashlib
import subprocess
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import stimboard
import stimcore

VIPER_FILE = "lib/stimboard/ports/viper.py"  # each board compiles it, for its own processor
_BUILD_FILE = "lib/stimcore/__init__.py"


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


def build() -> str:
    """Return a digest of the firmware's source."""
    return hashlib.sha256("".join(sources().values()).encode()).hexdigest()[:16]


def sources(build: str = "") -> dict[str, str]:
    """Return the text of each file as written, by its path on a board, stamped with a build."""
    texts = {path: file.read_text(encoding="utf-8") for path, file in board_files().items()}
    texts[_BUILD_FILE] = texts[_BUILD_FILE].replace('BUILD = ""', f'BUILD = "{build}"')
    return texts


def compiled(build: str = "") -> dict[str, bytes]:
    """A board would run out of memory compiling all of these itself."""
    texts = sources(build)
    files = {path: texts.pop(path).encode() for path in ("main.py", VIPER_FILE)}
    for path, text in texts.items():
        files[path.removesuffix(".py") + ".mpy"] = compile_file(text, path.removeprefix("lib/"))
    return files


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    for path, content in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(content)


def write_stamped_sources(folder: str) -> None:
    """For firmware/manifest.py."""
    write_files(Path(folder), {path: text.encode() for path, text in sources(build()).items()})


@cache
def compile_file(text: str, name: str) -> bytes:
    """A traceback calls the file by this name."""
    import mpy_cross

    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, "module.py")
        source.write_text(text, encoding="utf-8")
        if (compiler := mpy_cross.run("-s", name, source)).wait():
            raise subprocess.CalledProcessError(compiler.returncode, name)
        return source.with_suffix(".mpy").read_bytes()
