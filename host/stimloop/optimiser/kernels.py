"""Make MicroPython compile each `@kernel` to machine code, with its viper emitter.

Viper does arithmetic in registers, but only on values that it knows to be integers. A kernel does
no other arithmetic, so every operand is cast with `int`, and so is whatever is stored in a local
that serves as one. Lists and buffers stay objects, and keep their bounds checks.
"""

import ast
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from stimloop.optimiser.program import local_names

_ORDERINGS = (ast.Lt, ast.LtE, ast.Gt, ast.GtE)


def to_viper(function: ast.FunctionDef) -> None:
    if function.args.defaults:
        raise ValueError(f"a kernel may have no defaults, as viper ignores them: {function.name}")
    function.decorator_list = [ast.parse("micropython.viper", mode="eval").body]
    gives_integer = function.returns is not None and ast.unparse(function.returns) in (
        "int",
        "bool",
    )
    function.returns = ast.Name("int", ast.Load()) if gives_integer else None
    _Simplifier().generic_visit(function)
    caster = _Caster(gives_integer)
    while (found := set(caster.integer_names(function))) - caster.integers:
        caster.integers |= found
    for parameter in function.args.args:
        is_integer = parameter.arg in caster.integers
        parameter.annotation = ast.Name("int", ast.Load()) if is_integer else None
    caster.generic_visit(function)
    _refuse_mixed_values(function, partial(_kind, caster=caster, function=function))


def _refuse_mixed_values(
    node: ast.AST, kind: Callable[[ast.expr], str], tested: bool = False
) -> None:
    """Where two branches meet, viper silently takes both values to have the type of the last."""
    branches = [node.body, node.orelse] if isinstance(node, ast.IfExp) else []
    if isinstance(node, ast.BoolOp) and not tested:
        branches = node.values
    if len(set(map(kind, branches))) > 1:
        raise ValueError(f"a kernel needs an if statement in place of {ast.unparse(node)}")
    for child in ast.iter_child_nodes(node):
        passes_on = tested and isinstance(node, ast.BoolOp | ast.UnaryOp)
        _refuse_mixed_values(child, kind, passes_on or child is getattr(node, "test", None))


def _kind(node: ast.expr, caster: "_Caster", function: ast.FunctionDef) -> str:
    """Return the type that viper gives a value. It refuses a local that is given two."""
    match node:
        case _ if caster.is_integer(node):
            return "int"
        case ast.Compare(left) if caster.is_integer(left):
            return "bool"
        case ast.BoolOp(_, [first, *_]) | ast.IfExp(_, first):
            return _kind(first, caster, function)
        case ast.Name(name):
            pairs = (pair for each in ast.walk(function) for pair in _pairs(each))
            given = (value for target, value in pairs if ast.unparse(target) == name)
            if any(
                isinstance(value, ast.Compare) and caster.is_integer(value.left) for value in given
            ):
                return "bool"
    return "object"


class _Simplifier(ast.NodeTransformer):
    """Leave plain assignments as the only way in which a name or a field is set."""

    def visit_Slice(self, node: ast.Slice) -> ast.expr:
        raise ValueError(f"a kernel may not slice, as viper crashes on it: {ast.unparse(node)}")

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.stmt:
        return ast.Assign([node.target], node.value) if node.value else ast.Pass()

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.stmt:
        if any(isinstance(part, ast.Call) for part in ast.walk(node.target)):
            raise ValueError(f"a kernel may not do {ast.unparse(node)}")
        before = ast.parse(ast.unparse(node.target), mode="eval").body
        return ast.Assign([node.target], ast.BinOp(before, node.op, node.value))

    def visit_Assign(self, node: ast.Assign) -> list[ast.stmt]:
        self.generic_visit(node)
        unpacks = isinstance(node.targets[0], ast.Tuple) and not isinstance(node.value, ast.Tuple)
        return [node, *(_by_way_of_objects(node.targets[0]) if unpacks else ())]

    def visit_For(self, node: ast.For) -> ast.stmt:
        self.generic_visit(node)
        if not _is_call(node.iter, "range"):
            node.body[:0] = _by_way_of_objects(node.target)
        return node


def _by_way_of_objects(target: ast.expr) -> Iterator[ast.stmt]:
    """Give the names in a target stand-ins, and yield the assignments from those."""
    for node in target.elts if isinstance(target, ast.Tuple) else [target]:
        if isinstance(node, ast.Name):
            name, node.id = node.id, f"_{node.id}_item"
            yield ast.Assign([ast.Name(name, ast.Store())], ast.Name(node.id, ast.Load()))


class _Caster(ast.NodeTransformer):
    def __init__(self, gives_integer: bool) -> None:
        self._gives_integer = gives_integer
        self.integers: set[str] = set()

    def integer_names(self, function: ast.FunctionDef) -> Iterator[str]:
        """Yield the locals that are operands, or are given an integer."""
        own = local_names(function)
        for node in ast.walk(function):
            names = self._operands(node)
            names += [target for target, value in _pairs(node) if self.is_integer(value)]
            yield from (n.id for n in names if isinstance(n, ast.Name) and n.id in own)

    def visit(self, node: ast.AST) -> Any:
        needed = self._operands(node)
        for target, value in _pairs(node):
            if isinstance(target, ast.Name) and target.id in self.integers:
                needed.append(value)
        self.generic_visit(node)
        for operand in dict.fromkeys(needed):
            if not self.is_integer(operand):
                _replace(node, operand, ast.Call(ast.Name("int", ast.Load()), [operand], []))
        return node

    def _operands(self, node: ast.AST) -> list[ast.expr]:
        """Return the children that must be integers, since viper cannot mix them with objects."""
        match node:
            case ast.Return(ast.expr() as value) if self._gives_integer:
                return [value]
            case ast.BinOp(left, _, right):
                return [left, right]
            case ast.UnaryOp(ast.USub() | ast.Invert(), operand):
                return [operand]
            case ast.Call(ast.Name("range"), arguments):
                return list(arguments)
            case ast.Compare(left, operators, others):
                alike = [left, *others]
                if isinstance(operators[0], _ORDERINGS):
                    return alike
                equality = isinstance(operators[0], ast.Eq | ast.NotEq)
                return alike if equality and any(map(self.is_integer, alike)) else []
            case ast.IfExp(_, body, orelse) if self.is_integer(node):
                return [body, orelse]
        return []

    def is_integer(self, node: ast.expr) -> bool:
        match node:
            case ast.Name(name) | ast.NamedExpr(ast.Name(name)):
                return name in self.integers
            case ast.Constant(value):
                return type(value) is int
            case ast.IfExp(_, body, orelse):
                return self.is_integer(body) or self.is_integer(orelse)
            case ast.BinOp() | ast.UnaryOp(ast.USub() | ast.Invert()):
                return True
        return _is_call(node, "int")


def _pairs(node: ast.AST) -> Iterator[tuple[ast.expr, ast.expr]]:
    """Yield each target that a node sets, with its value."""
    match node:
        case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)):
            yield from zip(targets, values, strict=True)
        case ast.Assign(targets, value):
            yield from ((target, value) for target in targets)
        case ast.NamedExpr(target, value):
            yield target, value
        case ast.For(target, items) if _is_call(items, "range"):
            yield target, ast.Constant(0)


def _replace(root: ast.AST, old: ast.expr, new: ast.expr) -> None:
    for node in list(ast.walk(root)):
        for name, child in ast.iter_fields(node):
            if child is old:
                setattr(node, name, new)
            elif isinstance(child, list) and old in child:
                child[child.index(old)] = new


def _is_call(node: ast.expr, name: str) -> bool:
    return isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id == name
