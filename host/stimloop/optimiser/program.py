"""Which function a call reaches, where the source leaves no doubt.

Types come from constructors and annotations, which mypy holds the source to. A protocol, a class
name that two modules share, or a method that some subclass overrides all count as doubt.
"""

import ast
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

OWN_SCOPES = (ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)

# A type is a class's name, or that name with "[]" for a list of them. "" is doubt.
Types = dict[str, str]


@dataclass(eq=False)
class Function:
    node: ast.FunctionDef
    module: str
    owner: ast.ClassDef | None
    callees: dict[ast.Call, "Function"] = field(default_factory=dict)


class Program:
    def __init__(self, trees: Mapping[str, ast.Module]) -> None:
        self.trees = trees
        self.functions = list(_functions(trees))
        classes = [n for tree in trees.values() for n in tree.body if isinstance(n, ast.ClassDef)]
        names = [each.name for each in classes]
        self._classes = classes
        self._families = {each: self._family(each) for each in classes}
        self._unique = {each.name for each in classes if names.count(each.name) == 1}
        self._fields: dict[str, Types] = {name: {} for name in self._unique}
        for function in self.functions:
            if function.owner and function.owner.name in self._unique:
                self._learn_fields(function, self._fields[function.owner.name])
        for function in self.functions:
            types = self._local_types(function)
            for node in ast.walk(function.node):
                if isinstance(node, ast.Call) and (callee := self._callee(node, function, types)):
                    function.callees[node] = callee

    def imports(self, module: str) -> Iterator[tuple[str, str, str]]:
        """Yield the local name, the module and the name there of each `from` import."""
        for statement in self.trees[module].body:
            if isinstance(statement, ast.ImportFrom):
                for alias in statement.names:
                    yield alias.asname or alias.name, statement.module or "", alias.name

    def _callee(self, call: ast.Call, caller: Function, types: Types) -> Function | None:
        match call.func:
            case ast.Name(name) if name not in types:
                homes = [
                    (m, there) for here, m, there in self.imports(caller.module) if here == name
                ]
                home = (homes or [(caller.module, name)])[0]
                found = [
                    f for f in self.functions if (f.module, f.node.name) == home and not f.owner
                ]
                return found[0] if found else None
            case ast.Attribute(ast.Name("self"), name) if caller.owner:
                return self._method(caller.owner, name)
            case ast.Attribute(receiver, name):
                kind = self._type(receiver, types)
                return next((self._method(c, name) for c in self._classes if c.name == kind), None)
        return None

    def _method(self, owner: ast.ClassDef, name: str) -> Function | None:
        family = self._families[owner]
        found = [f for f in self.functions if f.node.name == name and f.owner in family]
        return found[0] if len(found) == 1 and found[0].owner is owner else None

    def _family(self, parent: ast.ClassDef) -> list[ast.ClassDef]:
        """Return a class and all that may inherit from it."""
        family = [parent]
        for member in family:
            for other in self._classes:
                bases = [ast.unparse(base).rpartition(".")[2] for base in other.bases]
                if member.name in bases and other not in family:
                    family.append(other)
        return family

    def _learn_fields(self, function: Function, fields: Types) -> None:
        """A field has the type of its first assignment in `__init__`, as it has for mypy."""
        if function.node.name != "__init__":
            return
        types = self._local_types(function)
        for target, value, annotation in _bindings(function.node):
            match target:
                case ast.Attribute(ast.Name("self"), name):
                    kind = self._named(annotation) if annotation else self._type(value, types)
                    fields.setdefault(name, kind)

    def _local_types(self, function: Function) -> Types:
        types = dict.fromkeys(local_names(function.node), "")
        declared = {each.arg: self._named(each.annotation) for each in function.node.args.args}
        if function.owner and function.owner.name in self._unique:
            declared["self"] = function.owner.name
        types |= declared
        for target, value, annotation in _bindings(function.node):
            if isinstance(target, ast.Name) and target.id not in declared:
                kind = self._named(annotation) if annotation else self._type(value, types)
                types[target.id] = declared[target.id] = kind
        return types

    def _type(self, expression: ast.expr | None, types: Types) -> str:
        match expression:
            case ast.Name(name):
                return types.get(name, "")
            case ast.Call(ast.Name(name)) if name in self._unique:
                return name
            case ast.Attribute(owner, name):
                return self._fields.get(self._type(owner, types), {}).get(name, "")
            case ast.ListComp(item):
                return self._type(item, {}) + "[]"
            case ast.Subscript(items, index) if not isinstance(index, ast.Slice):
                kind = self._type(items, types)
                return kind.removesuffix("[]") if kind.endswith("[]") else ""
        return ""

    def _named(self, annotation: ast.expr | None) -> str:
        text = ast.unparse(annotation).strip("'").removesuffix(" | None") if annotation else ""
        if text.startswith("list[") and text[5:-1] in self._unique:
            return text[5:-1] + "[]"
        return text if text in self._unique else ""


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
            yield target, value, annotation
        case ast.For(target, items):
            yield target, ast.Subscript(items, ast.Constant(0)), None
        case ast.Name(ctx=ast.Store()):
            yield node, None, None
    for child in ast.iter_child_nodes(node):
        yield from _bindings(child)
