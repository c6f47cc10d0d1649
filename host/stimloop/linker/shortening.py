"""Give globals, attributes and parameters names of a letter or two, and use each name many times.

MicroPython keeps every name that it has met on the heap for good, and an instruction that uses one
of a file's first 128 is a byte shorter. Two things share a name only if they never meet: in one
file's globals, in one object, or as two functions of one file, which a traceback must tell apart.
"""

import array
import ast
import builtins
import hashlib
import io
import itertools
import keyword
import string
import types
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from stimloop.linker.definitions import OUTSIDE, bound_names, parameters

# The methods of objects that the hardware's modules make. Our classes may have them too.
HARDWARE_METHODS = {
    *("value", "read_uv", "readfrom_mem_into", "writeto_mem", "any", "feed", "ipoll", "register"),
    *("readblocks", "writeblocks", "ioctl", "active", "config", "irq"),
    *("ticks_us", "ticks_ms", "ticks_diff", "ticks_add", "sleep_us"),
}
_BUILT_IN = (
    *(list, dict, set, str, bytearray, memoryview, int, float, OSError),
    *(array.array, io.BytesIO, types.GeneratorType, hashlib.sha256()),
)
_ONE_BYTE_LOCALS = 16

# A global is "module:name", and an attribute ".name".
Symbols = set[str]


def members(trees: Mapping[str, ast.Module]) -> dict[str, Symbols]:
    """Return the attributes that each class defines or names on `self`."""
    found: dict[str, Symbols] = defaultdict(set)
    for module, tree in trees.items():
        for kind in (each for each in tree.body if isinstance(each, ast.ClassDef)):
            own = found[f"{module}:{kind.name}"]
            own.update(f".{name}" for member in kind.body for name in bound_names(member))
            for node in ast.walk(kind):
                if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "self":
                    own.add(f".{node.attr}")
    return found


def shorten(
    files: Mapping[str, ast.Module], members_of: Mapping[str, Symbols]
) -> dict[str, dict[str, str]]:
    """Rename in place. Return what each short name means, by the file or the class that has it."""
    survey = _Survey()
    for module, tree in files.items():
        survey.add(module, tree)
    objects = {kind: survey.attributes_of(kind, members_of) for kind in survey.classes}
    own = set().union(*objects.values()) - survey.fixed
    uses = {name: count for name, count in survey.uses.items() if ":" in name or name in own}
    groups = [*survey.globals.values(), *survey.functions.values()]
    groups += [objects[kind] | survey.class_globals[kind] for kind in objects]
    alphabet = _alphabet(survey.taken | {name[1:] for name in survey.uses.keys() - uses})
    short = _colour(uses, groups, alphabet)
    # A host finds the cause of a crash by the name of its exception.
    short |= {name: name.split(":")[1] for name in survey.classes if name.endswith("Error")}
    for node, field, symbol in survey.places:
        if symbol in short:
            setattr(node, field, short[symbol])
    for function in survey.outermost:
        _shorten_parameters(function, survey.keywords, alphabet)
        _rank_locals(function)
    key = {**survey.functions, **objects}
    return {
        home: {short[name]: survey.full_name(home, name) for name in sorted(names) if name in short}
        for home, names in key.items()
    }


class _Survey:
    def __init__(self) -> None:
        self.places: list[tuple[ast.AST, str, str]] = []  # a node, its field, and the symbol there
        self.uses = Counter[str]()
        self.globals: dict[str, Symbols] = defaultdict(set)  # by file
        self.functions: dict[str, Symbols] = defaultdict(set)  # by file, with the methods
        self.classes: dict[str, list[str]] = {}  # with their bases
        self.class_globals: dict[str, Symbols] = defaultdict(set)  # which a method could hide
        self.outermost: list[ast.FunctionDef] = []
        self.keywords: set[str] = set()
        self.taken = {*dir(builtins), *keyword.kwlist}
        self.fixed = {
            f".{name}" for names in (HARDWARE_METHODS, *map(dir, _BUILT_IN)) for name in names
        }
        self._owners: dict[tuple[str, str], list[str]] = defaultdict(list)

    def add(self, module: str, tree: ast.Module) -> None:
        for statement in tree.body:
            match statement:
                case ast.ClassDef():
                    self._add_class(module, statement)
                case ast.FunctionDef(name):
                    self._add_function(module, statement, name)
                case ast.Assign([ast.Name(name)]):
                    self.fixed.add(f".{name}")  # an entry's export
        for node in ast.walk(tree):
            if isinstance(node, ast.Name):
                self._add_global(module, node, "id")
            elif isinstance(node, ast.Attribute):
                self._add_attribute(node)
            elif isinstance(node, ast.alias | ast.ClassDef | ast.FunctionDef):
                self._add_global(module, node, "asname" if getattr(node, "asname", "") else "name")
            elif isinstance(node, ast.arg):
                self.taken.add(node.arg)
            elif isinstance(node, ast.Call):
                self.keywords.update(each.arg for each in node.keywords if each.arg)
                if getattr(node.func, "id", "") in ("getattr", "hasattr", "setattr"):
                    self.fixed.add(f".{ast.literal_eval(node.args[1])}")

    def attributes_of(self, kind: str, members_of: Mapping[str, Symbols]) -> Symbols:
        inherited = (self.attributes_of(base, members_of) for base in self.classes.get(kind, ()))
        return members_of.get(kind, set()).union(*inherited)

    def full_name(self, home: str, symbol: str) -> str:
        owners = self._owners.get((home, symbol), [""])
        return " or ".join(owner + symbol for owner in owners).lstrip(".:").replace(":", ".")

    def _add_class(self, module: str, kind: ast.ClassDef) -> None:
        self.classes[kind.name] = [ast.unparse(base) for base in kind.bases]
        for member in kind.body:
            evaluated: list[ast.AST] = [member]
            if isinstance(member, ast.FunctionDef):
                evaluated = [member.args, *member.decorator_list]
                self._add_function(module, member, f".{member.name}")
                self._place(member, "name", f".{member.name}")
                self._owners[module, f".{member.name}"].append(kind.name)
            for node in itertools.chain(*map(ast.walk, evaluated)):
                if isinstance(node, ast.Name):
                    self.class_globals[kind.name].add(node.id)
                    self.fixed.add(f".{node.id}")  # set or read in the body of the class

    def _add_function(self, module: str, function: ast.FunctionDef, symbol: str) -> None:
        self.outermost.append(function)
        self.functions[module].add(symbol)

    def _add_global(self, module: str, node: ast.AST, field: str) -> None:
        name = getattr(node, field)
        if ":" in name:
            self.globals[module].add(name)
            self._place(node, field, name)
        else:
            self.taken.add(name)

    def _add_attribute(self, node: ast.Attribute) -> None:
        root = node.value
        while isinstance(root, ast.Attribute):
            root = root.value
        if node.attr.startswith("__") or getattr(root, "id", "").startswith(OUTSIDE):
            self.fixed.add(f".{node.attr}")
        self._place(node, "attr", f".{node.attr}")

    def _place(self, node: ast.AST, field: str, symbol: str) -> None:
        self.places.append((node, field, symbol))
        self.uses[symbol] += 1


def _alphabet(taken: set[str]) -> list[str]:
    letters = string.ascii_lowercase + string.ascii_uppercase
    pairs = map("".join, itertools.product(letters, repeat=2))
    return [name for name in (*letters, *pairs) if name not in taken]


def _colour(uses: Mapping[str, int], groups: list[Symbols], alphabet: list[str]) -> dict[str, str]:
    """Give each symbol, the most used first, the first name that none of its groups has yet."""
    taken_beside: dict[str, list[set[str]]] = defaultdict(list)
    for group in groups:
        taken: set[str] = set()
        for symbol in group:
            taken_beside[symbol].append(taken)
    short = {}
    for symbol in sorted(uses, key=lambda symbol: (":" in symbol, -uses[symbol], symbol)):
        short[symbol] = next(_free(alphabet, set().union(*taken_beside[symbol])))
        for taken in taken_beside[symbol]:
            taken.add(short[symbol])
    return short


def _shorten_parameters(function: ast.FunctionDef, keywords: set[str], alphabet: list[str]) -> None:
    """MicroPython keeps the names of parameters, and of no other locals."""
    nodes = [node for statement in function.body for node in ast.walk(statement)]
    names = [node for node in nodes if isinstance(node, ast.Name)]
    free = _free(alphabet, {node.id for node in names})
    rebound = {getattr(node, "name", None) for node in nodes}
    own = [each.arg for each in parameters(function)]
    short = {name: next(free) for name in own if name not in {"self", *keywords, *rebound}}
    for node in names:
        node.id = short.get(node.id, node.id)
    for each in (*parameters(function), *(node for node in nodes if isinstance(node, ast.arg))):
        each.arg = short.get(each.arg, each.arg)


def _rank_locals(function: ast.FunctionDef) -> None:
    """Declare the most used first, since an instruction for one of the first few is shorter."""
    given = {each.arg for each in parameters(function)}
    own = set().union(*map(bound_names, function.body)) - given
    if len(given | own) > _ONE_BYTE_LOCALS and not function.decorator_list:
        names = (node.id for node in ast.walk(function) if isinstance(node, ast.Name))
        ranked = Counter(name for name in names if name in own).most_common()
        function.body[:0] = ast.parse("\n".join(f"{name}: object" for name, _ in ranked)).body


def _free(alphabet: list[str], taken: set[str]) -> Iterator[str]:
    return (name for name in alphabet if name not in taken)
