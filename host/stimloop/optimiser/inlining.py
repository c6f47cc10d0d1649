"""Replace a call by the body of its function, where that is certain to do the same.

A call is inlined if it is the first thing that its statement evaluates, and its function is plain
and either small or called from nowhere else in that module. A `@seldom` function is never inlined,
and its calls do not stand in the way of others. A `return` becomes a `break` from a loop that runs
once. A function that nothing names any more is left out.
"""

import ast
import builtins
import copy
import itertools
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from stimloop.optimiser.program import OWN_SCOPES, Function, Program, local_names, names_read

_SMALL_NODES = 50
_SMALL_IN_A_KERNEL = 70  # a call from there also loses what machine code gains
_NOT_PLAIN = (
    *OWN_SCOPES,
    *(ast.FunctionDef, ast.ClassDef, ast.Yield, ast.YieldFrom, ast.Global, ast.Nonlocal),
    *(ast.Import, ast.ImportFrom, ast.Delete, ast.With),
)
# Where in each kind of node evaluation starts.
_FIRST_FIELD: dict[type, str] = {
    **dict.fromkeys((ast.Expr, ast.Assign, ast.Return), "value"),
    **dict.fromkeys((ast.If, ast.IfExp), "test"),
    **dict.fromkeys((ast.BinOp, ast.Compare), "left"),
    ast.UnaryOp: "operand",
}


def inline(program: Program) -> None:
    inliner = _Inliner(program)
    for function in program.functions:
        inliner.expand(function)
    named = {name for tree in program.trees.values() for name in names_read(tree)}
    for function in inliner.inlined:
        if function.owner and function.node.name not in named:
            function.owner.body[function.owner.body.index(function.node)] = ast.Pass()


class _Inliner:
    def __init__(self, program: Program) -> None:
        self.inlined: set[Function] = set()
        self._program = program
        self._numbers = itertools.count()
        self._seen: set[Function] = set()
        self._finished: set[Function] = set()
        self._sites = Counter(
            (each.module, callee, each.is_marked("seldom"))
            for each in program.functions
            if _runs_often(each)
            for callee in each.callees.values()
        )

    def expand(self, caller: Function) -> None:
        if caller in self._seen:
            return
        self._seen.add(caller)
        if _runs_often(caller):
            for callee in caller.callees.values():
                self.expand(callee)
            self._expand_blocks(caller.node, caller, set(local_names(caller.node)))
        self._finished.add(caller)

    def _expand_blocks(self, node: ast.AST, caller: Function, taken: set[str]) -> None:
        for name in ("body", "orelse", "finalbody"):
            block: list[ast.stmt] = []
            for statement in getattr(node, name, []):
                if not isinstance(statement, ast.FunctionDef | ast.ClassDef):
                    self._expand_blocks(statement, caller, taken)
                block += self._expanded(statement, caller, taken)
            if block:
                setattr(node, name, block)

    def _expanded(self, statement: ast.stmt, caller: Function, taken: set[str]) -> list[ast.stmt]:
        call = _first_call(statement)
        callee = caller.callees.get(call) if call else None
        if call is None or callee is None or not self._worth_it(callee, caller):
            return [statement]
        arguments = [call.func.value] if isinstance(call.func, ast.Attribute) else []
        arguments += call.args
        if not _fits(call, arguments, callee.node) or not self._share_globals(
            callee, caller, taken
        ):
            return [statement]
        self.inlined.add(callee)
        # Its locals are dead once it returns, so every inlined body can use the same few names.
        spare = (name for number in range(1000) if (name := f"_v{number}") not in taken)
        if caller.node.decorator_list:  # but in a kernel, each name keeps one type
            spare = (f"_k{number}" for number in self._numbers)
        result = (
            None if isinstance(statement, ast.Expr) and statement.value is call else next(spare)
        )
        body = _body(callee.node, arguments, taken, spare, result)
        return (
            body
            if result is None
            else [*body, _Swap({call: ast.Name(result, ast.Load())}).visit(statement)]
        )

    def _worth_it(self, callee: Function, caller: Function) -> bool:
        if callee not in self._finished or not _is_plain(callee.node):
            return False
        sites = self._sites[caller.module, callee, False]
        if caller.is_marked("seldom"):
            sites += self._sites[caller.module, callee, True]
        small_nodes = _SMALL_IN_A_KERNEL if caller.is_marked("kernel") else _SMALL_NODES
        return sites == 1 or len(list(_nodes(callee.node))) <= small_nodes

    def _share_globals(self, callee: Function, caller: Function, taken: set[str]) -> bool:
        """Make the callee's globals mean the same in the caller, or say that they cannot."""
        used = {node.id for node in _nodes(callee.node) if isinstance(node, ast.Name)}
        used -= set(local_names(callee.node))
        if used & taken:
            return False
        if callee.module == caller.module:
            return True
        here, there = self._homes(caller.module), self._homes(callee.module)
        missing = sorted(name for name in used if here.get(name) != there.get(name))
        if any(name in here or hasattr(builtins, name) for name in missing):
            return False
        # Only an import that is there already is extended, so no module loads any earlier.
        for statement in self._program.trees[caller.module].body:
            if isinstance(statement, ast.ImportFrom) and statement.module == callee.module:
                statement.names += map(ast.alias, missing)
                return True
        return not missing

    def _homes(self, module: str) -> dict[str, tuple[str, str]]:
        """Return where each of a module's globals is defined."""
        homes = {}
        for statement in self._program.trees[module].body:
            match statement:
                case ast.FunctionDef(name) | ast.ClassDef(name):
                    homes[name] = (module, name)
                case ast.ImportFrom(str(origin), names):
                    ours = origin in self._program.trees and origin != module
                    there = self._homes(origin) if ours else {}
                    homes |= {
                        a.asname or a.name: there.get(a.name, (origin, a.name)) for a in names
                    }
                case _:
                    homes |= {name: (module, name) for name in local_names(statement)}
        return homes


class _Swap(ast.NodeTransformer):
    def __init__(self, swaps: Mapping[ast.AST, ast.AST]) -> None:
        self._swaps = swaps

    def visit(self, node: ast.AST) -> Any:
        return self._swaps.get(node) or self.generic_visit(node)


class _Returns(ast.NodeTransformer):
    def __init__(self, result: str | None) -> None:
        self._result = result

    def visit_Return(self, node: ast.Return) -> list[ast.stmt]:
        value = node.value or ast.Constant(None)
        if self._result:
            return [_assign(self._result, value), ast.Break()]
        return [ast.Break()] if isinstance(value, ast.Constant) else [ast.Expr(value), ast.Break()]


def _body(
    function: ast.FunctionDef,
    arguments: list[ast.expr],
    callers_locals: set[str],
    spare: Iterator[str],
    result: str | None,
) -> list[ast.stmt]:
    """Return statements that do what the call did, and leave its value in `result`."""
    function = copy.deepcopy(function)
    names = [node for node in _nodes(function) if isinstance(node, ast.Name)]
    assigned = {node.id for node in names if isinstance(node.ctx, ast.Store)}
    given = dict(zip((each.arg for each in function.args.args), arguments, strict=True))
    statements: list[ast.stmt] = []
    swaps: dict[ast.AST, ast.AST] = {}
    for local in local_names(function):
        argument = given.get(local)
        mentions = [node for node in names if node.id == local]
        if argument and local not in assigned and _is_steady(argument, callers_locals):
            swaps |= {node: copy.deepcopy(argument) for node in mentions}
            continue
        name = next(spare)
        swaps |= {node: ast.Name(name, node.ctx) for node in mentions}
        statements += [_assign(name, argument)] if argument else []
    if not isinstance(function.body[-1], ast.Return):
        function.body.append(ast.Return(None))
    _Returns(result).visit(_Swap(swaps).visit(function))
    if sum(isinstance(node, ast.Break) for node in ast.walk(function)) == 1:
        return [*statements, *function.body[:-1], ast.Pass()]
    return [*statements, ast.While(ast.Constant(True), function.body, [])]


def _first_call(node: ast.AST | None) -> ast.Call | None:
    if node is None or isinstance(node, ast.Call):
        return node
    if isinstance(node, ast.BoolOp):
        return _first_call(node.values[0])
    return _first_call(getattr(node, _FIRST_FIELD.get(type(node), ""), None))


def _runs_often(function: Function) -> bool:
    return function.node.name != "__init__" and ".settings" not in function.module


def _is_plain(function: ast.FunctionDef) -> bool:
    for node in _nodes(function):
        match node:
            case ast.Name("super") | ast.ExceptHandler(name=str()) | ast.Try(finalbody=[_, *_]):
                return False
            case ast.For() | ast.While() if any(isinstance(n, ast.Return) for n in ast.walk(node)):
                return False
        if isinstance(node, _NOT_PLAIN):
            return False
    return not function.decorator_list


def _fits(call: ast.Call, arguments: list[ast.expr], function: ast.FunctionDef) -> bool:
    """Only a call that gives every parameter by position is inlined."""
    parameters = [node for node in ast.walk(function.args) if isinstance(node, ast.arg)]
    odd = any(isinstance(argument, ast.Starred) for argument in arguments) or call.keywords
    return not odd and len(arguments) == len(parameters) == len(function.args.args)


def _is_steady(argument: ast.expr, callers_locals: set[str]) -> bool:
    """Tell whether an argument has the same value for as long as the call lasts."""
    if isinstance(argument, ast.Name):
        return argument.id in callers_locals
    return isinstance(argument, ast.Constant)


def _nodes(function: ast.FunctionDef) -> Iterator[ast.AST]:
    return (node for statement in function.body for node in ast.walk(statement))


def _assign(name: str, value: ast.expr) -> ast.stmt:
    return ast.Assign([ast.Name(name, ast.Store())], value)
