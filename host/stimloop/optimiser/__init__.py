"""Do for a board's files what a compiler would, since MicroPython's does not.

On MicroPython a named constant costs as much as eight literals, and a call as much as ten
additions. So that the source can keep its names and its small functions, files on their way to a
board are rewritten: `folding` replaces constants, `inlining` replaces calls, and `kernels` has a
few small loops of pure arithmetic compiled to machine code.

None changes what the code does. The bench runs the source on CPython and the rewritten files on
MicroPython, and tests require the same pulses and the same log from both.
"""

import ast
from collections.abc import Mapping

from stimloop.optimiser import folding, inlining, kernels, spent
from stimloop.optimiser.program import Program


def optimise(sources: Mapping[str, str], *, native: bool = False) -> dict[str, str]:
    """Take and return the text of each module, by its dotted name.

    `native` is for an interpreter that can make machine code.
    """
    trees = {name: ast.parse(text) for name, text in sources.items()}
    program = Program(trees)  # while the imports for mypy are still there
    spent.tag_mentions(program)
    folding.fold(trees)
    marked = [function.node for function in program.functions if function.is_marked("kernel")]
    if not native:
        for function in marked:
            function.decorator_list.clear()
    inlining.inline(program)
    for each in program.functions:
        if each.is_marked("seldom"):
            each.node.decorator_list.clear()
    for function in marked if native else ():
        kernels.to_viper(function)
    spent.remove(program)
    return {name: as_text(tree) for name, tree in trees.items()}


def as_text(tree: ast.Module) -> str:
    for node in ast.walk(tree):
        match node:
            # MicroPython builds a tuple for `a, b = (x, y)`, but none without the brackets.
            case ast.Assign([ast.Tuple()], ast.Tuple([_, _, *_] as values)):
                bare = ast.unparse(ast.Tuple(values, ast.Load()))[1:-1]
                node.value = ast.Name(bare, ast.Load())
    return ast.unparse(ast.fix_missing_locations(tree)) + "\n"
