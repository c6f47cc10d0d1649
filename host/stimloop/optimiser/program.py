"""Which function a call reaches, where the source leaves no doubt.

Types come from constructors and annotations, which mypy holds the source to. A protocol, or a
method that some subclass overrides, counts as doubt.
"""

import ast
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

OWN_SCOPES = (ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)

# A type is a class's dotted name, with "[]" for a list of them. "" is doubt.
Types = dict[str, str]


@dataclass(eq=False)
class Function:
    node: ast.FunctionDef
    module: str
    owner: ast.ClassDef | None
    callees: dict[ast.Call, "Function"] = field(default_factory=dict)
    receivers: dict[ast.Attribute, str] = field(default_factory=dict)  # the type before each dot

    @property
    def home(self) -> str:
        """Return the dotted name of its class, or of its module."""
        return f"{self.module}.{self.owner.name}" if self.owner else self.module

    def is_marked(self, decorator: str) -> bool:
        return [ast.unparse(each) for each in self.node.decorator_list] == [decorator]


class Program:
    def __init__(self, trees: Mapping[str, ast.Module]) -> None:
        self.trees = trees
        self.functions = list(_functions(trees))
        self._by_name = {f"{each.home}.{each.node.name}": each for each in self.functions}
        self._meanings = {module: dict(_meanings(module, tree)) for module, tree in trees.items()}
        self._bases: dict[str, set[str]] = defaultdict(set)  # by their last names alone
        for top in (top for tree in trees.values() for top in tree.body):
            if isinstance(top, ast.ClassDef):
                self._bases[top.name] |= {ast.unparse(b).rpartition(".")[2] for b in top.bases}
        self._fields: dict[str, Types] = {each.home: {} for each in self.functions if each.owner}
        for function in self.functions:
            if function.owner and function.node.name == "__init__":
                self._learn_fields(function)
        for function in self.functions:
            types = self._local_types(function)
            for node in ast.walk(function.node):
                if isinstance(node, ast.Call) and (callee := self._callee(node, function, types)):
                    function.callees[node] = callee
                elif isinstance(node, ast.Attribute):
                    function.receivers[node] = self._type(node.value, function, types)

    def _callee(self, call: ast.Call, caller: Function, types: Types) -> Function | None:
        match call.func:
            case ast.Name(name) if name not in types:
                return self._by_name.get(self._meanings[caller.module].get(name, ""))
            case ast.Attribute(receiver, name):
                method = self._by_name.get(f"{self._type(receiver, caller, types)}.{name}")
                return None if method is None or self._may_be_overridden(method) else method
        return None

    def _may_be_overridden(self, method: Function) -> bool:
        return any(
            other.owner and self._descends(other.owner.name, method.home.rpartition(".")[2])
            for other in self.functions
            if other is not method and other.node.name == method.node.name
        )

    def _descends(self, name: str, ancestor: str) -> bool:
        bases = self._bases[name]
        return ancestor in bases or any(self._descends(base, ancestor) for base in bases - {name})

    def _learn_fields(self, constructor: Function) -> None:
        """A field has the type of its first assignment, as it has for mypy."""
        types = self._local_types(constructor)
        for target, value, annotation in _bindings(constructor.node):
            match target:
                case ast.Attribute(ast.Name("self"), name):
                    kind = self._type(annotation or value, constructor, types)
                    self._fields[constructor.home].setdefault(name, kind)

    def _local_types(self, function: Function) -> Types:
        types = dict.fromkeys(local_names(function.node), "")
        declared = {
            each.arg: self._type(_unquoted(each.annotation), function, {})
            for each in function.node.args.args
        }
        if function.owner:
            declared["self"] = function.home
        types |= declared
        for target, value, annotation in _bindings(function.node):
            if isinstance(target, ast.Name) and target.id not in declared:
                kind = self._type(annotation or value, function, types)
                types[target.id] = declared[target.id] = kind
        return types

    def _type(self, node: ast.expr | None, scope: Function, types: Types) -> str:
        """Return the type of an expression, or the type that an annotation names."""
        match node:
            case ast.Name(name) if name in types:
                return types[name]
            case ast.Name(name) | ast.Call(ast.Name(name)) if name not in types:
                meaning = self._meanings[scope.module].get(name, "")
                return meaning if meaning in self._fields else ""
            case ast.Attribute(ast.Name(module), name) if module not in types:
                meaning = f"{self._meanings[scope.module].get(module)}.{name}"
                return meaning if meaning in self._fields else ""
            case ast.Attribute(owner, name):
                return self._fields.get(self._type(owner, scope, types), {}).get(name, "")
            case ast.ListComp(ast.Call() as item) | ast.Subscript(ast.Name("list"), item):
                return self._type(item, scope, {}) + "[]"
            case ast.Subscript(items, index) if not isinstance(index, ast.Slice):
                kind = self._type(items, scope, types)
                return kind.removesuffix("[]") if kind.endswith("[]") else ""
            case ast.BinOp(optional, ast.BitOr(), ast.Constant(None)):
                return self._type(optional, scope, {})
        return ""


def local_names(scope: ast.stmt) -> list[str]:
    """Return the parameters, in order, and then every other name that is bound inside."""
    names = [node.arg for node in ast.walk(scope) if isinstance(node, ast.arg)]
    for node in ast.walk(scope):
        match node:
            case ast.Name(name, ast.Store() | ast.Del()) | ast.ExceptHandler(name=str(name)):
                names.append(name)
            case ast.alias(name, other):
                names.append(other or name)
            case ast.FunctionDef(name) if node is not scope:
                names.append(name)
    return list(dict.fromkeys(names))


def names_read(tree: ast.AST) -> Iterator[str]:
    """Yield every name that may reach a definition elsewhere, once for each mention."""
    for node in ast.walk(tree):
        match node:
            case ast.Name(name, ast.Load()) | ast.Attribute(attr=name) | ast.alias(name, str()):
                yield name


def _meanings(module: str, tree: ast.Module) -> Iterator[tuple[str, str]]:
    """Yield the dotted name behind each function and class that a module defines or imports."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            yield from ((a.asname or a.name, f"{node.module}.{a.name}") for a in node.names)
        elif isinstance(node, ast.FunctionDef | ast.ClassDef) and node in tree.body:
            yield node.name, f"{module}.{node.name}"


def _unquoted(annotation: ast.expr | None) -> ast.expr | None:
    if isinstance(annotation, ast.Constant) and isinstance(annotation.value, str):
        return ast.parse(annotation.value, mode="eval").body
    return annotation


def _functions(trees: Mapping[str, ast.Module]) -> Iterator[Function]:
    for module, tree in trees.items():
        for node in tree.body:
            owner = node if isinstance(node, ast.ClassDef) else None
            for member in owner.body if owner else [node]:
                if isinstance(member, ast.FunctionDef):
                    yield Function(member, module, owner)


def _bindings(node: ast.AST) -> Iterator[tuple[ast.expr, ast.expr | None, ast.expr | None]]:
    """Yield target, value and annotation of each assignment, in the order of the text."""
    match node:
        case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)) if len(targets) == len(values):
            yield from (
                (target, value, None) for target, value in zip(targets, values, strict=True)
            )
        case ast.Assign(targets, value):
            yield from ((target, value, None) for target in targets)
        case ast.AnnAssign(target, annotation, value):
            yield target, value, _unquoted(annotation)
        case ast.For(target, items):
            yield target, ast.Subscript(items, ast.Constant(0)), None
        case ast.Name(ctx=ast.Store()):
            yield node, None, None
    for child in ast.iter_child_nodes(node):
        yield from _bindings(child)
