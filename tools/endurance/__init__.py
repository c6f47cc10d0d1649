"""`make endurance`: the tick never allocates, on 32 bits too, whatever it meets and however long.

Real MicroPython follows the firmware on the bench with its heap locked, and must do exactly as
CPython does: over whole recordings, extreme inputs and eight hours.
"""
