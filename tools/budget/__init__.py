"""`make budget`: what the firmware costs on a microcontroller, and that the tick never allocates.

Each case runs once on the bench, while every call to the virtual board is recorded. MicroPython
then repeats that boot on an emulated Cortex-M4. docs/performance.md explains the figures.
"""
