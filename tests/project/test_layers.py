"""The host's packages import one way, and only a mode's own folder tells it from the others."""

import ast
import re

import pytest

from stimcore.settings.common import MODES
from support import ROOT

HOST = ROOT / "host" / "stimloop"
LAYERS = (
    *("model", "files", "analysis", "device", "bench", "tether", "report"),
    *("modes", "starters", "workflows", "console", "cli", "__main__"),
)
_NAME = "|".join(MODES)


def sources(pattern):
    """Yield the parts of each file's name, and its text."""
    for file in HOST.rglob(pattern):
        yield file.relative_to(HOST).with_suffix("").parts, file.read_text(encoding="utf-8")


def imported(text):
    """Yield what is imported anywhere: at the top, in a function, for mypy, or by name."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Constant) and re.fullmatch(r"stimloop\.[\w.]+", str(node.value)):
            yield node.value


def upward(layer, text):
    allowed = (*LAYERS[: LAYERS.index(layer) + 1], "__version__")
    ours = (name for name in imported(text) if name.partition(".")[0] == "stimloop")
    return [name for name in ours if f"{name}.".split(".")[1] not in allowed]


def names_compared(text):
    """Yield the lines on which a mode's name is compared, matched or made the key of a table."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Compare):
            parts = [node.left, *node.comparators]
        elif isinstance(node, ast.MatchValue):
            parts = [node.value]
        else:
            parts = node.keys if isinstance(node, ast.Dict) else []
        values = (each for part in parts for each in getattr(part, "elts", [part]))
        if any(isinstance(each, ast.Constant) and each.value in MODES for each in values):
            yield node.lineno


def is_in_a_mode(parts):
    return parts[0] == "modes" and parts[1] in MODES


def test_each_package_imports_only_those_before_it():
    found = {
        parts: names
        for parts, text in sources("*.py")
        if parts != ("__init__",) and (names := upward(parts[0], text))
    }
    assert found == {}


def test_no_mode_imports_another():
    for parts, text in sources("*.py"):
        if parts[0] == "modes":
            used = set(re.findall(rf"stimloop\.modes\.({_NAME})\b", " ".join(imported(text))))
            assert used <= {parts[1]}, parts


def test_at_most_three_modules_lie_loose():
    assert len(list(HOST.glob("*.py"))) <= 3


def test_nothing_outside_a_mode_compares_its_name():
    for parts, text in sources("*.py"):
        assert is_in_a_mode(parts) or not list(names_compared(text)), parts
    for parts, text in sources("*.js"):
        named = re.search(rf"[\"'`]({_NAME})[\"'`]|\b({_NAME}):", text)
        assert is_in_a_mode(parts) or not named, parts


@pytest.mark.parametrize(
    "line",
    [
        "import stimloop.cli",
        "from stimloop import Device",
        "def later():\n from stimloop.modes.rig import rig_for",
        "import_module(f'stimloop.modes.{name}.rig')",
    ],
)
def test_an_upward_import_is_found_however_it_is_written(line):
    assert upward("bench", line)


@pytest.mark.parametrize("line", ["mode == 'emg'", "mode in ('emg', other)", "{'emg': 1}[mode]"])
def test_a_comparison_is_found_however_it_is_written(line):
    assert list(names_compared(line))
