"""Take the firmware on WebAssembly to where wasm.mjs is to weigh it.

A board's heap lies where no table of small numbers looks like pointers into it. The filler puts
this one there too, or the collector would keep some garbage by chance.
"""

import os
import sys

import _heap
import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BALLAST_BYTES = 1 << 20

_filler = bytearray(16 << 20)
_ballast = [bytearray(_BALLAST_BYTES)]
_kept = []


class _BallastedUart(machine.UART):
    """The loop outlives its run through the radio's handler. If not, its ballast goes with it."""

    def __init__(self, *arguments: "Any", **options: "Any") -> None:
        super().__init__(*arguments, **options)
        self.ballast = _ballast.pop()


machine.UART = _BallastedUart


def start_up() -> None:
    """To start the watchdog is the last thing that the loop's constructor does."""
    machine.WDT = _interrupt
    run()


def run() -> None:
    __import__("_power_on")
    _heap.lock(False)


def check_a_profile() -> None:
    __import__("stimboard.link_chores")
    __import__("stimboard.profile")
    with open("profile.json", "rb") as file:
        uploaded = file.read()
    parsed = __import__("json").loads(uploaded)
    _kept.append((uploaded, parsed, sys.modules["stimboard.profile"].read(uploaded)))


def loaded_file_bytes() -> int:
    ours = [module for name, module in sys.modules.items() if name.startswith("stim")]
    return sum(os.stat(module.__file__)[6] for module in ours)


def _interrupt(**_: object) -> None:
    raise KeyboardInterrupt
