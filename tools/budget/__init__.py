"""`make budget`: what the firmware costs on real MicroPython, and that the tick never allocates.

Each case runs once on the bench, with the heap locked, while every answer of the virtual board is
recorded. That transcript is then played back to the same files under callgrind, which counts
instructions, and on the 32-bit WebAssembly build, where an overflow shows as an allocation.
"""
