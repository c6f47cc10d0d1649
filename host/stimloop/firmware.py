"""The firmware's files: where they are, and what becomes of them on their way to a board."""

import hashlib
import re
import subprocess
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import stimboard
import stimcore
from stimloop import linker, optimiser

ESP32_PROCESSOR = "xtensawin"

_PROCESSORS = {2: "x64", 10: ESP32_PROCESSOR}
_BUILD_FILE = "lib/stimcore/__init__.py"
_TRACEBACK_LINE = re.compile(r'File "(\w+)", line \d+, in (\w+)')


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
    """Return a digest of the firmware's source, and of the code that rewrites it."""
    rewriters = [sorted(Path(each.__path__[0]).glob("*.py")) for each in (optimiser, linker)]
    files = [file for group in (board_files().values(), *rewriters) for file in group]
    text = "".join(file.read_text(encoding="utf-8") for file in files)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def processor_of(mpy_format: int) -> str:
    """Take `sys.implementation._mpy`. A processor with no name here gets bytecode alone."""
    return _PROCESSORS.get(mpy_format >> 10 & 15, "")


@cache
def board_sources(*, native: bool = False) -> Mapping[str, str]:
    """Return the optimised text of each module, by its path. CircuitPython runs these.

    With `native`, the kernels are for MicroPython's viper emitter.
    """
    optimised = optimiser.optimise(_written(), native=native)
    return {path: optimised[_module(path)] for path in board_files()}


def linked_sources(processor: str, build: str = "") -> dict[str, str]:
    """Return the text of each file that MicroPython runs, by its path."""
    texts = {_path(name): text for name, text in _linked(bool(processor)).texts.items()}
    return texts | {_BUILD_FILE: f"BUILD = {build!r}\n"}


def compiled(processor: str, build: str = "") -> dict[str, bytes]:
    """A board would run out of memory compiling these itself. main.py must stay source."""
    sources = linked_sources(processor, build)
    files = {"main.py": sources.pop("main.py").encode()}
    for path, text in sources.items():
        files[path.removesuffix(".py") + ".mpy"] = _compile(text, _label(_module(path)), processor)
    return files


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    for path, content in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(content)


def key_to_names(processor: str) -> str:
    """Return a line for each function of a file and each attribute of a class, by short name."""
    return "".join(
        f"{_label(home)} {short} {meaning}\n"
        for home, meanings in _linked(bool(processor)).meanings.items()
        for short, meaning in sorted(meanings.items())
    )


def with_long_names(traceback: str, processor: str) -> str:
    """Put into a board's traceback the names that its functions have in the source."""
    by_label = {_label(home): each for home, each in _linked(bool(processor)).meanings.items()}

    def spelt_out(line: re.Match[str]) -> str:
        meaning = by_label.get(line[1], {}).get(line[2])
        return f"In {meaning}" if meaning else line[0]

    return _TRACEBACK_LINE.sub(spelt_out, traceback)


def _written() -> dict[str, str]:
    return {_module(path): file.read_text(encoding="utf-8") for path, file in board_files().items()}


@cache
def _linked(native: bool) -> linker.Linked:
    optimised = {_module(path): text for path, text in board_sources(native=native).items()}
    return linker.link(optimised, _written())


@cache
def _compile(text: str, label: str, processor: str) -> bytes:
    """-O3 leaves out the tables of line numbers, which would take a tenth of the heap."""
    import mpy_cross

    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, "module.py")
        source.write_text(text, encoding="utf-8")
        arguments = ["-O3", "-s", label, *([f"-march={processor}"] if processor else []), source]
        if (compiler := mpy_cross.run(*arguments)).wait():
            raise subprocess.CalledProcessError(compiler.returncode, label)
        return source.with_suffix(".mpy").read_bytes()


def _module(path: str) -> str:
    return path.removeprefix("lib/").removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def _path(module: str) -> str:
    if module == "main":
        return "main.py"
    return f"lib/{module.replace('.', '/')}.py" if "." in module else f"lib/{module}/__init__.py"


def _label(home: str) -> str:
    """Return what a traceback calls a file, or what the key calls a class."""
    return home.replace(":", ".") if ":" in home else home.rpartition(".")[2]
