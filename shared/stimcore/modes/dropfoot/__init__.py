"""Gait events as they happen. Each trigger has `restart()`, `update(...)` and a `phase`."""

STANCE = 0  # the foot is flat, and may start a step
HEEL_UP = 1
SWING = 2
LANDED = 3  # or not known: no step starts before the foot has been flat
