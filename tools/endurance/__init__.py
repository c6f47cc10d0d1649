"""`make endurance`: the tick never allocates, whatever it meets and however long.

MicroPython on the emulated Cortex-M4 follows the bench with its heap locked, and must do exactly
as CPython does: over whole recordings, extreme inputs and eight hours.
"""
