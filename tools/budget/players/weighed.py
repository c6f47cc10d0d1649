"""Boot the firmware on WebAssembly, and keep its loop for wasm.mjs to weigh."""

import _bench

from stimboard import loop

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

kept = []
_initialise = loop.Loop.__init__


def _initialise_and_keep(self: "Any", *arguments: "Any") -> None:
    _initialise(self, *arguments)
    kept.append(self)


loop.Loop.__init__ = _initialise_and_keep
__import__("_power_on")
_bench.lock_heap(False)
assert kept
