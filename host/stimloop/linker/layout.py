"""Put the definitions into files, so that a board loads few of them and nothing that it need not.

Definitions share a file if the same entries reach them. Resident code and start-up code never do.
Constructors that only the start-up calls are lent to their classes by the start-up files.
"""

import ast
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from stimloop.linker.definitions import OUTSIDE, Definition
from stimloop.linker.reach import MAIN, UNLOADERS, Reach

PACKAGE = "stimboard"  # its __init__ holds the resident code that main.py reaches
STAMP = "build_of_these_files"  # stands for a name that only this build has

_ITS_GLOBALS = {"sys": f"{OUTSIDE}sys", "unloader": "linker:unloader", "unloaders": UNLOADERS}
_UNLOADER = f"""
def unloader():
    del sys.modules[__name__]
    delattr(sys.modules["{PACKAGE}"], __name__.split(".")[1])
unloaders.append(unloader)
"""


@dataclass(eq=False)
class File:
    module: str
    entries: frozenset[str]
    resident: bool
    body: list[ast.stmt] = field(default_factory=list)
    lent: list[str] = field(default_factory=list)  # the classes that it gives a constructor


def linked_name(module: str) -> str:
    """Return an entry's name among the linked files, or how those of a package's entries start."""
    return f"{PACKAGE}." + ("start_up" if module == MAIN else "_".join(module.split(".")[1:][-2:]))


def lay_out(definitions: Mapping[str, Definition], reach: Reach) -> dict[str, ast.Module]:
    """Return each file by its module's name."""
    layout = _Layout(definitions, reach)
    for definition in dict.fromkeys(definitions.values()):
        if definition in reach.entries_of:
            layout.place(definition)
    return layout.finish()


class _Layout:
    def __init__(self, definitions: Mapping[str, Definition], reach: Reach) -> None:
        self._definitions = definitions
        self._reach = reach
        self._numbers = itertools.count(1)
        self._homes: dict[Definition, File] = {}
        self._main = File(PACKAGE, frozenset(reach.exports), resident=True)
        own = (File(linked_name(each), frozenset([each]), False) for each in sorted(reach.exports))
        self._files = {(each.entries, each.resident): each for each in (self._main, *own)}
        on_demand = reach.exports.keys() - {MAIN}
        self._loadable = on_demand | {f"{entry.rpartition('.')[0]}." for entry in on_demand}

    def place(self, definition: Definition) -> None:
        file = self._homes[definition] = self._file_for(definition)
        file.body += definition.statements
        self._rename_entries(definition)
        kind = definition.statements[0]
        for method in definition.methods.values():
            assert isinstance(kind, ast.ClassDef)
            if method not in self._reach.entries_of:
                kind.body[kind.body.index(method.statements[0])] = ast.Pass()
                continue
            self._rename_entries(method)
            if file.resident and method not in self._reach.resident:
                self._lend(method, kind)

    def finish(self) -> dict[str, ast.Module]:
        files = sorted(self._files.values(), key=lambda file: -len(file.entries))
        if len({file.module for file in files}) < len(files):
            raise ValueError("two modules that are loaded on demand have too like a name")
        for entry, exports in self._reach.exports.items():
            own = self._files[frozenset([entry]), False]
            for name, definition in exports.items():
                exporter = self._main if entry == MAIN else own
                exporter.body.append(_assignment(_name(name, ast.Store()), definition.name))
            shared = [it for it in files if not it.resident and it.entries > own.entries]
            own.body[:0] = [_statement(f"import {each.module}") for each in shared]
        self._main.body.append(_statement(f"{STAMP} = True"))
        for file in files:
            file.body += [] if file.resident else _unloader(file)
        return {file.module: ast.Module([*self._imports(file), *file.body], []) for file in files}

    def _file_for(self, definition: Definition) -> File:
        resident, entries = definition in self._reach.resident, self._reach.entries_of[definition]
        key = (self._reach.with_followers(entries) if resident else frozenset(entries), resident)
        if key not in self._files:
            self._files[key] = File(f"{PACKAGE}._{next(self._numbers)}", *key)
        return self._files[key]

    def _lend(self, constructor: Definition, kind: ast.ClassDef) -> None:
        (function,) = constructor.statements
        assert isinstance(function, ast.FunctionDef)
        kind.body[kind.body.index(function)] = ast.Pass()
        for node in constructor.nodes:
            match node:  # outside its class, a function has no super()
                case ast.Call(ast.Attribute(ast.Call(ast.Name("super"))) as method):
                    (method.value,) = (_name(ast.unparse(base)) for base in kind.bases)
                    node.args.insert(0, _name("self"))
        function.name = constructor.name
        file = self._file_for(constructor)
        file.body += [function, _assignment(_constructor(kind.name), function.name)]
        file.lent.append(kind.name)

    def _rename_entries(self, definition: Definition) -> None:
        for node in definition.nodes:
            if isinstance(node, ast.ImportFrom) and node.module in self._reach.exports:
                node.module = linked_name(node.module)
            elif isinstance(node, ast.Constant) and node.value in self._loadable:
                node.value = linked_name(str(node.value))

    def _imports(self, file: File) -> Iterator[ast.stmt]:
        """The stamp comes first, so that a file of another build does nothing."""
        nodes = (node for statement in file.body for node in ast.walk(statement))
        names = sorted({node.id for node in nodes if isinstance(node, ast.Name)})
        wanted = {self._main: [STAMP]}
        for name in names:
            if name in self._definitions:
                wanted.setdefault(self._homes[self._definitions[name]], []).append(name)
        for home, its_names in wanted.items():
            if home is not file:
                yield ast.ImportFrom(home.module, [ast.alias(name) for name in its_names], 0)
        for name in names:
            if name.startswith(OUTSIDE):
                origin, _, member = name.removeprefix(OUTSIDE).rpartition(".")
                alias = ast.alias(member, name)
                yield ast.ImportFrom(origin, [alias], 0) if origin else ast.Import([alias])


def _unloader(file: File) -> list[ast.stmt]:
    """Return the statements that tell `stimcore.unload` how to undo this file's import."""
    function, call = ast.parse(_UNLOADER).body
    assert isinstance(function, ast.FunctionDef)
    # After a `del`, MicroPython would still hold the function.
    function.body += [ast.Assign([_constructor(kind)], ast.Constant(None)) for kind in file.lent]
    function.name = _ITS_GLOBALS[function.name]
    for node in (*ast.walk(function), *ast.walk(call)):
        if isinstance(node, ast.Name):
            node.id = _ITS_GLOBALS.get(node.id, node.id)
    return [function, call]


def _name(name: str, context: ast.expr_context | None = None) -> ast.expr:
    return ast.Name(name, context or ast.Load())


def _constructor(kind: str) -> ast.expr:
    return ast.Attribute(_name(kind), "__init__", ast.Store())


def _assignment(target: ast.expr, name: str) -> ast.stmt:
    return ast.Assign([target], _name(name))


def _statement(text: str) -> ast.stmt:
    return ast.parse(text).body[0]
