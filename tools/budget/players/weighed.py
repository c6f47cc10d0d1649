"""Boot the firmware on WebAssembly, and keep its loop for wasm.mjs to weigh.

Files given to `freeze` are compiled before the weighing starts. That leaves out their bytecode,
names and texts, which stay in flash if they are frozen into a board's image.
"""

import builtins
import sys

import _bench

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_import = builtins.__import__
_compiled: "dict[str, Any]" = {}
kept = []


def freeze(path: str) -> None:
    name = path[len("lib/") : -len(".py")].replace("/__init__", "").replace("/", ".")
    with open(path) as file:
        _compiled[name] = compile(file.read(), path, "exec")


def _import_compiled(
    name: str, a: "Any" = None, b: "Any" = None, names: "Any" = (), level: int = 0
) -> "Any":
    if name not in _compiled:
        return _import(name, a, b, names, level)
    module = _load(name)
    for each in names or ():
        if name + "." + each in _compiled:
            _load(name + "." + each)
    return module if names else sys.modules[name.split(".")[0]]


def _load(name: str) -> "Any":
    if name not in sys.modules:
        parent, _, child = name.rpartition(".")
        package = _load(parent) if parent else None
        module = sys.modules[name] = _import("_blank")
        del sys.modules["_blank"]
        module.__name__ = name
        exec(_compiled[name], module.__dict__)
        if package:
            setattr(package, child, module)
    return sys.modules[name]


def boot() -> None:
    builtins.__import__ = _import_compiled
    loop = __import__("stimboard.loop", None, None, ("Loop",)).Loop
    initialise = loop.__init__

    def initialise_and_keep(self: "Any", *arguments: "Any") -> None:
        initialise(self, *arguments)
        kept.append(self)

    loop.__init__ = initialise_and_keep
    _import("_power_on")
    _bench.lock_heap(False)
    assert kept
