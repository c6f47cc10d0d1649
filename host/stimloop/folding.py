"""Fold what MicroPython would otherwise look up in every tick.

MicroPython finds each global by hashing its name and calls `min` like any function, which makes a
named constant cost eight literals. So that the source can keep its names, files on their way to a
board get three rewrites, none of which changes what they do or moves a line:

- An upper-case name that a module sets once, to an integer, becomes that integer everywhere.
- `abs(x)`, `min(a, b)` and `max(a, b)` inside functions become conditional expressions.
- What exists only for mypy, and the constants that nothing names any more, are left out.
"""

import ast
import copy
from collections import Counter
from collections.abc import Iterator, Mapping

_ARITHMETIC = (ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop, ast.Constant)
_CHOICES = {
    ("abs", 1): "{a} if {first} >= 0 else -{a}",
    ("min", 2): "{a} if {first} <= {second} else {b}",
    ("max", 2): "{a} if {first} >= {second} else {b}",
}
# A temporary made in one of these would not be the function's own.
_OWN_SCOPES = (ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)

Edit = tuple[ast.expr | ast.stmt, str]


def fold(sources: Mapping[str, str]) -> dict[str, str]:
    """Take and return the text of each module, by its dotted name."""
    program = _Program(sources)
    folded = {name: _apply(text, program.foldings(name)) for name, text in sources.items()}
    trees = {name: ast.parse(text) for name, text in folded.items()}
    named = {name for tree in trees.values() for name in _names_read(tree)}
    return {
        name: _apply(text, _removals(trees[name], set(program.constants(name)) - named))
        for name, text in folded.items()
    }


class _Program:
    def __init__(self, sources: Mapping[str, str]) -> None:
        self._trees = {name: ast.parse(text) for name, text in sources.items()}
        self._constants: dict[str, dict[str, int]] = {}

    def constants(self, module: str) -> dict[str, int]:
        """Return the integers that a module can name, as NAME or as other_module.NAME."""
        if module in self._constants or module not in self._trees:
            return self._constants.get(module, {})
        known = self._constants[module] = {}
        tree = self._trees[module]
        stores = Counter(
            node.id
            for node in ast.walk(tree)
            if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load)
        )
        for statement in tree.body:
            if isinstance(statement, ast.ImportFrom):
                known.update(self._imported(statement))
            elif (name := _assigned(statement)) and name.isupper():
                value = _integer(statement, known)
                known.update({} if value is None or stores[name] > 1 else {name: value})
        return known

    def foldings(self, module: str) -> Iterator[Edit]:
        return _foldings(self._trees[module], self.constants(module), in_function=False)

    def _imported(self, statement: ast.ImportFrom) -> Iterator[tuple[str, int]]:
        for alias in statement.names:
            local = alias.asname or alias.name
            if alias.name in (there := self.constants(statement.module or "")):
                yield local, there[alias.name]
            for name, value in self.constants(f"{statement.module}.{alias.name}").items():
                yield f"{local}.{name}", value


class _Folder(ast.NodeTransformer):
    def __init__(self, known: Mapping[str, int], in_function: bool) -> None:
        self._known = known
        self._in_function = in_function
        self._temporaries = 0

    def visit(self, node: ast.AST) -> ast.AST:
        if (value := _value_of(node, self._known)) is not None:
            return ast.parse(str(value), mode="eval").body
        if isinstance(node, _OWN_SCOPES):
            return _Folder(self._known, in_function=False).generic_visit(node)
        node = self.generic_visit(node)
        if self._in_function and isinstance(node, ast.Call) and (template := _choice(node)):
            (a, first), (b, second) = self._held(node.args[0]), self._held(node.args[-1])
            text = template.format(a=a, first=first, b=b, second=second)
            return ast.parse(text, mode="eval").body
        return node

    def _held(self, argument: ast.expr) -> tuple[str, str]:
        """Return how to use an argument again, and how to evaluate it the one time."""
        text = f"({ast.unparse(argument)})"
        if isinstance(argument, ast.Name | ast.Constant):
            return text, text
        self._temporaries += 1
        return f"_{self._temporaries}", f"(_{self._temporaries} := {text})"


def _foldings(node: ast.AST, known: Mapping[str, int], in_function: bool) -> Iterator[Edit]:
    if isinstance(node, ast.JoinedStr):
        return  # before Python 3.12, its parts have no true positions
    if isinstance(node, ast.expr) and (
        _value_of(node, known) is not None or (in_function and _choice(node))
    ):
        yield node, f"({ast.unparse(_Folder(known, in_function).visit(copy.deepcopy(node)))})"
        return
    for child in ast.iter_child_nodes(node):
        inside = isinstance(node, ast.FunctionDef) and child in node.body
        stays = in_function and not isinstance(node, (*_OWN_SCOPES, ast.ClassDef))
        yield from _foldings(child, known, inside or stays)


def _removals(tree: ast.Module, unused: set[str]) -> Iterator[Edit]:
    for statement in tree.body:
        guard = isinstance(statement, ast.If) and ast.unparse(statement.test) == "TYPE_CHECKING"
        if guard or _assigned(statement) in {*unused, "TYPE_CHECKING"}:
            yield statement, ""
        elif isinstance(statement, ast.ImportFrom):
            kept = [each for each in statement.names if (each.asname or each.name) not in unused]
            if kept != statement.names:
                yield statement, ast.unparse(ast.ImportFrom(statement.module, kept, 0)) * bool(kept)


def _apply(text: str, edits: Iterator[Edit]) -> str:
    lines = text.encode().split(b"\n")  # columns count bytes
    for node, new in sorted(edits, key=lambda edit: (-edit[0].lineno, -edit[0].col_offset)):
        first, last = node.lineno - 1, (node.end_lineno or node.lineno) - 1
        breaks = "\n" * (last - first)
        new = new[:-1] + breaks + ")" if isinstance(node, ast.expr) else new + breaks
        whole = lines[first][: node.col_offset] + new.encode() + lines[last][node.end_col_offset :]
        lines[first : last + 1] = whole.split(b"\n")
    return b"\n".join(lines).decode()


def _value_of(node: ast.AST, known: Mapping[str, int]) -> int | None:
    if isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Load):
        return known.get(ast.unparse(node))
    return None


def _choice(node: ast.AST) -> str | None:
    if not isinstance(node, ast.Call) or not isinstance(node.func, ast.Name) or node.keywords:
        return None
    starred = any(isinstance(argument, ast.Starred) for argument in node.args)
    return None if starred else _CHOICES.get((node.func.id, len(node.args)))


def _assigned(statement: ast.stmt) -> str | None:
    match statement:
        case ast.Assign(targets=[ast.Name(id=name)]):
            return name
    return None


def _integer(statement: ast.stmt, known: Mapping[str, int]) -> int | None:
    """Return the value that is assigned, if it is integer arithmetic on known constants."""
    assert isinstance(statement, ast.Assign)
    value = _Folder(known, in_function=False).visit(copy.deepcopy(statement.value))
    if not all(isinstance(node, _ARITHMETIC) for node in ast.walk(value)):
        return None
    result = eval(ast.unparse(value))
    return result if type(result) is int else None


def _names_read(tree: ast.Module) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load):
            yield node.id
        elif isinstance(node, ast.Attribute):
            yield node.attr
        elif isinstance(node, ast.alias) and node.asname:
            yield node.name
