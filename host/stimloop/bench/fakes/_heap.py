"""MicroPython's heap lock, which counts its calls, as a switch that is on or off."""

import micropython

locked = False


def lock(wanted: bool) -> None:
    global locked
    if wanted and not locked:
        micropython.heap_lock()
    elif locked and not wanted:
        micropython.heap_unlock()
    locked = wanted
