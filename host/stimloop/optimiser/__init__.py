"""Do for a board's files what a compiler would, since MicroPython's does not.

On MicroPython a named constant costs as much as eight literals, and a call as much as ten
additions. So that the source can keep its names and its small functions, files on their way to a
board are rewritten: `folding` replaces constants, and `inlining` replaces calls.

Neither changes what the code does. The bench runs the source on CPython and the rewritten files on
MicroPython, and tests require the same pulses and the same log from both.
"""

import ast
from collections.abc import Mapping

from stimloop.optimiser import folding, inlining
from stimloop.optimiser.program import Program


def optimise(sources: Mapping[str, str]) -> dict[str, str]:
    """Take and return the text of each module, by its dotted name."""
    trees = {name: ast.parse(text) for name, text in sources.items()}
    program = Program(trees)  # while the imports for mypy are still there
    folding.fold(trees)
    inlining.inline(program)
    return {name: _text(tree) for name, tree in trees.items()}


def _text(tree: ast.Module) -> str:
    for node in ast.walk(tree):
        match node:
            # MicroPython builds a tuple for `a, b = (x, y)`, but none without the brackets.
            case ast.Assign([ast.Tuple()], ast.Tuple([_, _, *_] as values)):
                bare = ast.unparse(ast.Tuple(values, ast.Load()))[1:-1]
                node.value = ast.Name(bare, ast.Load())
    return ast.unparse(ast.fix_missing_locations(tree)) + "\n"
