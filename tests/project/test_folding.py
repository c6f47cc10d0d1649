"""Folding must change what a board's files cost, and nothing else."""

import ast
import itertools

import pytest

from stimloop import firmware
from stimloop.folding import fold

LIMITS = "TOP = 10\nBOTTOM = -TOP\nRATIO = TOP / 4\nNAME = 'x'\n"


def folded(text):
    return fold({"kit": "", "kit.limits": LIMITS, "user": text})


def function(text):
    names = {}
    exec(text, names)
    return names["f"]


@pytest.mark.parametrize(
    "expression",
    [
        "min(a, b)",
        "max(a - 1, b * 2)",
        "-abs(a - b) ** 2",
        "min(max(a, LOW), abs(b) + 1) - max(b - a, a - b)",
        "min(a + 1, max(b + 1, a - 1)) * min(\n        b + 2,\n        a + 2,\n    )",
        "LOW**2 + a",
        "max([a, b]) + min(a, b, 0) + max(*(a, b))",
        "[max(a + i, b) for i in range(abs(a - 1))]",
        "min(seen.pop(), seen.pop()) + len(seen)",
        "f'{LOW} µ {max(a, b)}' + str(LOW)",
    ],
)
def test_an_expression_keeps_its_value(expression):
    text = f"LOW = -2\ndef f(a, b):\n    seen = [0, a, b]\n    return {expression}\n"
    before, after = function(text), function(folded(text)["user"])
    for a, b in itertools.product(range(-3, 4), repeat=2):
        assert after(a, b) == before(a, b)


def test_integers_cross_modules_and_their_names_go():
    text = (
        "from kit import limits\nfrom kit.limits import RATIO, TOP\n"
        "def f():\n    return TOP, limits.BOTTOM, RATIO, limits.NAME\n"
    )
    result = folded(text)
    assert result["user"].splitlines() == [
        "from kit import limits",
        "from kit.limits import RATIO",
        "def f():",
        "    return (10), (-10), RATIO, limits.NAME",
    ]
    assert result["kit.limits"] == "\n\nRATIO = (10) / 4\nNAME = 'x'\n"


def test_a_name_that_changes_or_is_reached_indirectly_stays():
    text = "COUNT = 0\ndef f(module):\n    global COUNT\n    COUNT += 1\n    return module.TOP\n"
    result = folded(text)
    assert result["user"] == text
    assert "TOP = 10" in result["kit.limits"]


def test_every_function_of_the_firmware_stays_on_its_line():
    def functions(text):
        nodes = ast.walk(ast.parse(text))
        return {(node.name, node.lineno) for node in nodes if isinstance(node, ast.FunctionDef)}

    for path, file in firmware.board_files().items():
        text = firmware.board_sources()[path]
        assert functions(text) <= functions(file.read_text(encoding="utf-8"))
        assert "TYPE_CHECKING" not in text
