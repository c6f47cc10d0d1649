"""Replace what MicroPython would otherwise look up by name in every tick.

- An upper-case name that a module sets once, to an integer, becomes that integer everywhere.
- `abs(x)`, `min(a, b)` and `max(a, b)` inside functions become conditional expressions.
- Docstrings, what exists only for mypy, and constants that nothing names any more are left out.
"""

import ast
import copy
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from stimloop.optimiser.program import OWN_SCOPES, names_read

_ARITHMETIC = (ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop, ast.Constant)
_CHOICES = {
    ("abs", 1): "{a} if {first} >= 0 else -{a}",
    ("min", 2): "{a} if {first} <= {second} else {b}",
    ("max", 2): "{a} if {first} >= {second} else {b}",
}


def fold(trees: Mapping[str, ast.Module]) -> None:
    constants = _Constants(trees)
    known = {module: constants.of(module) for module in trees}
    for module, tree in trees.items():
        _Folder(known[module]).visit(tree)
    named = {name for tree in trees.values() for name in names_read(tree)}
    for module, tree in trees.items():
        tree.body = list(_needed(tree.body, {"TYPE_CHECKING", *known[module].keys() - named}))


class _Constants:
    def __init__(self, trees: Mapping[str, ast.Module]) -> None:
        self._trees = trees
        self._found: dict[str, dict[str, int]] = {}

    def of(self, module: str) -> dict[str, int]:
        """Return the integers that a module can name, as NAME or as other_module.NAME."""
        if module in self._found or module not in self._trees:
            return self._found.get(module, {})
        known = self._found[module] = {}
        tree = self._trees[module]
        names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
        stores = Counter(name.id for name in names if not isinstance(name.ctx, ast.Load))
        for statement in tree.body:
            match statement:
                case ast.ImportFrom():
                    known.update(self._imported(statement))
                case ast.Assign([ast.Name(name)], value) if name.isupper() and stores[name] == 1:
                    if (number := _integer(value, known)) is not None:
                        known[name] = number
        return known

    def _imported(self, statement: ast.ImportFrom) -> Iterator[tuple[str, int]]:
        for alias in statement.names:
            local = alias.asname or alias.name
            if alias.name in (there := self.of(statement.module or "")):
                yield local, there[alias.name]
            for name, value in self.of(f"{statement.module}.{alias.name}").items():
                yield f"{local}.{name}", value


class _Folder(ast.NodeTransformer):
    def __init__(self, known: Mapping[str, int], in_function: bool = False) -> None:
        self._known = known
        self._in_function = in_function
        self._temporaries = 0

    def visit(self, node: ast.AST) -> Any:
        match node:
            case ast.Name(ctx=ast.Load()) | ast.Attribute(ast.Name(), ctx=ast.Load()):
                value = self._known.get(ast.unparse(node))
                return node if value is None else _expression(str(value))
            case ast.Expr(ast.Constant(str())):
                return ast.Pass()
            case ast.JoinedStr(parts):
                return self.visit(_format_call(parts))
            case ast.FunctionDef():
                self.visit(node.args)
                node.body = [_Folder(self._known, True).visit(each) for each in node.body]
                return node
            case ast.ClassDef() | ast.JoinedStr():  # MicroPython's f-strings cannot hold :=
                return _Folder(self._known).generic_visit(node)
        if isinstance(node, OWN_SCOPES):  # a temporary made here would not be the function's
            return _Folder(self._known).generic_visit(node)
        if isinstance(node, ast.stmt):
            self._temporaries = 0
        return self._choose(self.generic_visit(node))

    def _choose(self, node: ast.AST) -> ast.AST:
        match node:
            case ast.Call(ast.Name(name), arguments, []) if self._in_function:
                template = _CHOICES.get((name, len(arguments)))
                if template and not any(isinstance(each, ast.Starred) for each in arguments):
                    held = [self._hold(argument) for argument in arguments]
                    (a, first), (b, second) = held[0], held[-1]
                    return _expression(template.format(a=a, first=first, b=b, second=second))
        return node

    def _hold(self, argument: ast.expr) -> tuple[str, str]:
        """Return how to use an argument again, and how to evaluate it the one time."""
        text = f"({ast.unparse(argument)})"
        if isinstance(argument, ast.Name | ast.Constant):
            return text, text
        self._temporaries += 1
        return f"_{self._temporaries}", f"(_{self._temporaries} := {text})"


def _format_call(parts: list[ast.expr]) -> ast.expr:
    """Spell an f-string out as MicroPython does, since it cannot read all that CPython writes."""
    template, values = "", []
    for part in parts:
        match part:
            case ast.Constant(str(text)):
                template += text.replace("{", "{{").replace("}", "}}")
            case ast.FormattedValue(value, conversion, spec):
                template += "{" + (f"!{chr(conversion)}" if conversion >= 0 else "")
                template += (f":{ast.unparse(spec)[2:-1]}" if spec else "") + "}"
                values.append(value)
    return ast.Call(ast.Attribute(ast.Constant(template), "format", ast.Load()), values, [])


def _needed(statements: list[ast.stmt], unused: set[str]) -> Iterator[ast.stmt]:
    for statement in statements:
        match statement:
            case ast.If(ast.Name(name)) | ast.Assign([ast.Name(name)]) if name in unused:
                pass
            case ast.ImportFrom(names=names):
                statement.names = [
                    each for each in names if (each.asname or each.name) not in unused
                ]
                if statement.names:
                    yield statement
            case _:
                yield statement


def _integer(expression: ast.expr, known: Mapping[str, int]) -> int | None:
    """Return an expression's value, if it is integer arithmetic on known constants."""
    folded = _Folder(known).visit(copy.deepcopy(expression))
    if not all(isinstance(node, _ARITHMETIC) for node in ast.walk(folded)):
        return None
    value = eval(ast.unparse(folded))
    return value if type(value) is int else None


def _expression(text: str) -> ast.expr:
    return ast.parse(text, mode="eval").body
