"""Take modules apart into their definitions, in which each global has one name for all of them.

That name is `module:name`, or `:module.name` for what comes from outside the firmware. Imports at
the top of a module go, and so do annotations.
"""

import ast
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

OUTSIDE = ":"

_BUILD = "stimcore.BUILD"  # `stimloop flash` asks a board for it, so it stays where it is
_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


@dataclass(eq=False)
class Definition:
    """A function, a method, a class without its methods, or what makes a global's value."""

    name: str
    statements: list[ast.stmt]
    methods: dict[str, "Definition"] = field(default_factory=dict)

    @property
    def module(self) -> str:
        return self.name.partition(":")[0]

    @cached_property
    def nodes(self) -> list[ast.AST]:
        methods = {each.statements[0] for each in self.methods.values()}
        nodes: list[ast.AST] = list(self.statements)
        for node in nodes:
            nodes += (child for child in ast.iter_child_nodes(node) if child not in methods)
        return nodes

    @cached_property
    def mentions(self) -> set[str]:
        return {node.id for node in self.nodes if isinstance(node, ast.Name)}


def take_apart(trees: Mapping[str, ast.Module]) -> dict[str, Definition]:
    """Return the definitions by their names, in an order in which they can be run."""
    splitter = _Splitter(trees)
    for module in trees:
        splitter.meanings(module)
    return splitter.found


class _Splitter:
    def __init__(self, trees: Mapping[str, ast.Module]) -> None:
        self.found: dict[str, Definition] = {}
        self._trees = trees
        self._meanings: dict[str, dict[str, str]] = {}

    def meanings(self, module: str) -> dict[str, str]:
        """Split a module, after those that it imports. Return what each of its globals means."""
        if module in self._meanings:
            return self._meanings[module]
        meanings = self._meanings[module] = {}
        statements = []
        for statement in self._trees[module].body:
            if isinstance(statement, ast.Import | ast.ImportFrom):
                meanings.update(self._imported(statement))
            elif not isinstance(statement, ast.Pass):
                meanings.update({name: f"{module}:{name}" for name in bound_names(statement)})
                statements.append(statement)
        for statement in statements:
            self._add(module, _Qualifier(self, meanings).visit(statement))
        return meanings

    def member(self, module: str, name: str) -> str | None:
        """Return the meaning of `module.name`, or None if that module is not one of ours."""
        if module not in self._trees:
            return None
        if (inner := f"{module}.{name}") in self._trees:
            return inner
        return OUTSIDE + inner if inner == _BUILD else self.meanings(module)[name]

    def _imported(self, statement: ast.Import | ast.ImportFrom) -> Iterator[tuple[str, str]]:
        for alias in statement.names:
            if isinstance(statement, ast.ImportFrom):
                ours = self.member(statement.module or "", alias.name)
                meaning = ours or f"{OUTSIDE}{statement.module}.{alias.name}"
            else:
                meaning = alias.name if alias.name in self._trees else OUTSIDE + alias.name
            yield alias.asname or alias.name, meaning

    def _add(self, module: str, statement: ast.stmt) -> None:
        by_name = self.found
        match statement:
            case ast.Expr(ast.Call(ast.Attribute(ast.Name(name)))) if name.startswith(f"{module}:"):
                by_name[name].statements.append(statement)  # such as TABLE.update(...)
            case ast.ClassDef(name, body=body):
                methods = (each for each in body if isinstance(each, ast.FunctionDef))
                own = {each.name: Definition(f"{name}.{each.name}", [each]) for each in methods}
                by_name[name] = Definition(name, [statement], own)
            case ast.FunctionDef() | ast.Assign():
                first, *others = bound_names(statement)
                by_name.setdefault(first, Definition(first, [])).statements.append(statement)
                by_name.update(dict.fromkeys(others, by_name[first]))
            case _:
                raise ValueError(f"{module} may not do this on import: {ast.unparse(statement)}")


class _Qualifier(ast.NodeTransformer):
    def __init__(self, splitter: _Splitter, meanings: Mapping[str, str]) -> None:
        self._splitter = splitter
        self._meanings = meanings
        self._visible = meanings  # those that no local hides
        self._enclosing = meanings  # the same for a function defined here

    def visit_Name(self, node: ast.Name) -> ast.expr:
        node.id = self._visible.get(node.id, node.id)
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        match node.value:
            case ast.Name(name) if name in self._visible:
                if meaning := self._splitter.member(self._visible[name], node.attr):
                    if not isinstance(node.ctx, ast.Load):
                        raise ValueError(f"a module's global may not be set: {ast.unparse(node)}")
                    return ast.Name(meaning, node.ctx)
        node.value = self.visit(node.value)
        return node

    def visit_Global(self, node: ast.Global) -> None:
        raise ValueError(f"a module's global may not be set: {ast.unparse(node)}")

    def visit_AnnAssign(self, node: ast.AnnAssign) -> Any:
        return self.visit(ast.Assign([node.target], node.value)) if node.value else ast.Pass()

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.stmt:
        node.name = self._visible.get(node.name, node.name)
        node.decorator_list = [self.visit(each) for each in node.decorator_list]
        if "micropython.viper" not in map(ast.unparse, node.decorator_list):
            node.returns = None
            for parameter in parameters(node):
                parameter.annotation = None
        self.visit(node.args)
        hidden = {each.arg for each in parameters(node)}.union(*map(bound_names, node.body))
        node.body = self._inside(node.body, hidden)
        return node

    def visit_Lambda(self, node: ast.Lambda) -> ast.expr:
        self.visit(node.args)
        (node.body,) = self._inside([node.body], {each.arg for each in parameters(node)})
        return node

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.stmt:
        node.name = self._visible.get(node.name, node.name)
        node.bases = [self.visit(each) for each in node.bases]
        node.body = self._inside(node.body, set().union(*map(bound_names, node.body)), closed=False)
        return node

    def _visit_comprehension(self, node: Any) -> Any:
        first = node.generators[0]
        items, first.iter = self.visit(first.iter), ast.Constant(None)
        hidden = {name for each in node.generators for name in bound_names(each.target)}
        before = self._hide(hidden, closed=True)
        self.generic_visit(node)
        self._visible, self._enclosing = before
        first.iter = items
        return node

    visit_ListComp = visit_SetComp = visit_DictComp = _visit_comprehension  # noqa: N815
    visit_GeneratorExp = _visit_comprehension  # noqa: N815

    def _inside(self, body: list[Any], hidden: set[str], *, closed: bool = True) -> list[Any]:
        before = self._hide(hidden, closed=closed)
        body = [self.visit(each) for each in body]
        self._visible, self._enclosing = before
        return body

    def _hide(self, names: set[str], *, closed: bool) -> tuple[Any, Any]:
        """Enter a scope. A class's is not `closed`: its functions do not see its names."""
        before = self._visible, self._enclosing
        self._visible = {name: it for name, it in self._enclosing.items() if name not in names}
        if closed:
            self._enclosing = self._visible
        return before


def parameters(function: ast.FunctionDef | ast.Lambda) -> list[ast.arg]:
    given = function.args
    return [*given.args, *given.kwonlyargs, *filter(None, (given.vararg, given.kwarg))]


def bound_names(node: ast.AST) -> list[str]:
    """Return the names that a statement binds in its own scope."""
    names, pending = [], [node]
    for each in pending:
        if isinstance(each, ast.Name):
            names += [] if isinstance(each.ctx, ast.Load) else [each.id]
        elif isinstance(each, ast.FunctionDef | ast.ClassDef):
            names.append(each.name)
        elif isinstance(each, ast.alias):
            names.append(each.asname or each.name)
        elif not isinstance(each, (ast.Lambda, *_COMPREHENSIONS)):
            names += [each.name] if isinstance(each, ast.ExceptHandler) and each.name else []
            pending += ast.iter_child_nodes(each)
    return names
