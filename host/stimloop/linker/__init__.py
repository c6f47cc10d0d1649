"""Link the optimised modules into the few files that a MicroPython board holds, to save its heap.

On a board, code that is loaded from files lives on the heap, with every name in it and a table for
each module. So `definitions` takes the modules apart, `reach` finds what a board can use and when,
`layout` puts that into files, and `shortening` renames what is in them.

None changes what the code does. The bench runs these files on MicroPython and the source on
CPython, and tests require the same pulses and the same log from both.
"""

import ast
import hashlib
from collections.abc import Mapping
from typing import NamedTuple

from stimloop.linker import layout, shortening
from stimloop.linker.definitions import take_apart
from stimloop.linker.reach import MAIN, Reach
from stimloop.optimiser import as_text

_MAIN_TEXT = f"import {layout.linked_name(MAIN)}\n{layout.PACKAGE}.main()\n"


class Linked(NamedTuple):
    texts: dict[str, str]  # by each module's dotted name
    meanings: dict[str, dict[str, str]]  # of the short names, in each of those and in each class


def link(optimised: Mapping[str, str], written: Mapping[str, str]) -> Linked:
    """Take the text of each module by its dotted name, both from the optimiser and as written.

    Only the latter shows the attributes of methods that were inlined.
    """
    trees = {name: ast.parse(text) for name, text in optimised.items()}
    members = shortening.members(trees)
    as_written = {name: ast.parse(text) for name, text in written.items()}
    for kind, attributes in shortening.members(as_written).items():
        members[kind] |= attributes
    _make_a_function_of(trees[MAIN])
    definitions = take_apart(trees)
    files = layout.lay_out(definitions, Reach(definitions, trees))
    meanings = shortening.shorten(files, members)
    texts = {name: as_text(tree) for name, tree in files.items()}
    stamp = "build_" + hashlib.sha256(repr(texts).encode()).hexdigest()[:12]
    texts = {name: text.replace(layout.STAMP, stamp) for name, text in texts.items()}
    return Linked({MAIN: _MAIN_TEXT, **texts}, meanings)


def _make_a_function_of(main: ast.Module) -> None:
    (function,) = ast.parse("def main(): pass").body
    assert isinstance(function, ast.FunctionDef)
    imports = [each for each in main.body if isinstance(each, ast.Import | ast.ImportFrom)]
    function.body = [each for each in main.body if each not in imports]
    main.body = [*imports, function]
