"""Cycling. mode.py tells the whole step, and is the place to start reading."""

from stimcore import const

FULL_LEVEL = const(10_000)  # as a strength, 0 is each channel's min_ma and this its max_ma
