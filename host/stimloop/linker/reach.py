"""Which definitions a board can reach, from which entry, and which it still needs once it runs.

An entry is main.py, or a module that is imported on demand: by `load`, or inside a function. A
method counts as reached if its class is, and anything names an attribute like it.
"""

import ast
from collections.abc import Callable, Iterable, Iterator, Mapping

from stimloop.linker.definitions import Definition

MAIN = "main"
UNLOADERS = "stimcore:unloaders"

_MAIN_FUNCTION = f"{MAIN}:main"
_UNLOADING = {"stimcore:unload", UNLOADERS}
# No object of these modules' classes outlives the start-up.
_VALIDATOR = ("stimcore.profile", "stimcore.settings")


class Reach:
    def __init__(self, definitions: Mapping[str, Definition], modules: Iterable[str]) -> None:
        self._definitions = definitions
        self._modules = list(modules)
        self._texts = {text for each in _with_methods(definitions.values()) for text in texts(each)}
        self._attributes: set[str] = set()
        self._loads: dict[Definition, list[str]] = {}
        self.exports: dict[str, dict[str, Definition]] = {}  # of each entry, by their own names
        self._explore()
        self.entries_of: dict[Definition, set[str]] = {}
        for entry, exports in self.exports.items():
            for each in _closure(exports.values(), self._needs):
                self.entries_of.setdefault(each, set()).add(entry)
        classes = [each for each in self.entries_of if isinstance(each.statements[0], ast.ClassDef)]
        lasting = [each for each in classes if not each.module.startswith(_VALIDATOR)]
        self.resident = _closure([definitions[_MAIN_FUNCTION], *lasting], self._needs_to_run)

    def with_followers(self, entries: set[str]) -> frozenset[str]:
        """Add the entries that are only ever loaded by these, and so find their code in place."""
        if MAIN in entries:
            return frozenset(self.exports)
        loaders: dict[str, set[str]] = {}
        for each, loaded in self._loads.items():
            for entry in loaded:
                loaders.setdefault(entry, set()).update(self.entries_of[each] - {entry})
        found = set(entries)
        while more := {entry for entry, by in loaders.items() if by <= found} - found:
            found |= more
        return frozenset(found)

    def _explore(self) -> None:
        """Each round may find more attributes and entries, and so more methods and exports."""
        self.exports[MAIN] = {"main": self._definitions[_MAIN_FUNCTION]}
        seen: set[Definition] = set()
        while True:
            exported = [each for exports in self.exports.values() for each in exports.values()]
            if not (found := _closure(exported, self._needs) - seen):
                return
            seen |= found
            for each in found:
                self._attributes.update(_attributes(each))
                if loaded := list(self._loaded_by(each)):
                    self._loads[each] = loaded
                    self.exports |= {entry: {} for entry in loaded if entry not in self.exports}
            for name, each in self._definitions.items():
                module, _, own_name = name.partition(":")
                if module in self.exports and own_name in self._attributes:
                    self.exports[module][own_name] = each

    def _loaded_by(self, definition: Definition) -> Iterator[str]:
        """To `load("package." + name)`, some text in the firmware must hold the name."""
        named = [node.module for node in definition.nodes if isinstance(node, ast.ImportFrom)]
        named += (text for text in texts(definition) if "." in text)
        for module in self._modules if named else ():
            package, _, name = module.rpartition(".")
            if module in named or (f"{package}." in named and name in self._texts):
                yield module

    def _named(self, names: Iterable[str]) -> list[Definition]:
        return [self._definitions[name] for name in names if name in self._definitions]

    def _needs(self, definition: Definition) -> Iterator[Definition]:
        yield from self._named(definition.mentions)
        if definition.name == _MAIN_FUNCTION:
            yield self._definitions[UNLOADERS]  # which every start-up file adds to
        for name, method in definition.methods.items():
            if name in self._attributes or name.startswith("__"):
                yield method

    def _needs_to_run(self, definition: Definition) -> Iterator[Definition]:
        """A constructor stays only if code that stays can call it after the unloading."""
        constructor = definition.methods.get("__init__")
        yield from (each for each in self._needs(definition) if each is not constructor)
        for kind in _closure(self._named(_constructed(definition)), self._bases):
            if "__init__" in kind.methods:
                yield kind.methods["__init__"]

    def _bases(self, definition: Definition) -> list[Definition]:
        return self._named(map(ast.unparse, getattr(definition.statements[0], "bases", ())))


def texts(definition: Definition) -> Iterator[str]:
    for node in definition.nodes:
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value


def _attributes(definition: Definition) -> Iterator[str]:
    """Yield each name that may be looked up on a class or a module. A text may go to getattr."""
    yield from definition.mentions if definition.methods else ()
    yield from texts(definition) if "getattr" in definition.mentions else ()
    for node in definition.nodes:
        if isinstance(node, ast.Attribute):
            yield node.attr
        elif isinstance(node, ast.alias):
            yield node.name


def _constructed(definition: Definition) -> set[str]:
    """Return the globals that this may call, after the unloading, to make an object."""
    nodes = definition.nodes
    if definition.name == _MAIN_FUNCTION:
        return set()
    if definition.mentions & _UNLOADING and isinstance(nodes[0], ast.FunctionDef):
        nodes = []
        for statement in definition.nodes[0].body:  # type: ignore[attr-defined]
            inside = list(ast.walk(statement))
            unloads = any(isinstance(node, ast.Name) and node.id in _UNLOADING for node in inside)
            nodes = inside if unloads else nodes + inside
    not_called: set[ast.AST] = set()
    for node in nodes:
        if isinstance(node, ast.ClassDef):
            not_called.update(node.bases)
        elif isinstance(node, ast.Attribute) and node.attr != "__init__":
            not_called.add(node.value)
    return {node.id for node in nodes if isinstance(node, ast.Name) and node not in not_called}


def _with_methods(definitions: Iterable[Definition]) -> Iterator[Definition]:
    for each in definitions:
        yield from (each, *each.methods.values())


def _closure(
    roots: Iterable[Definition], needs: Callable[[Definition], Iterable[Definition]]
) -> set[Definition]:
    found = set(roots)
    pending = list(found)
    while pending:
        more = set(needs(pending.pop())) - found
        found |= more
        pending += more
    return found
