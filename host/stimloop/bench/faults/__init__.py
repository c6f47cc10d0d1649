"""Faults that can strike in any mode. `stimloop.modes.faults` lists these with each mode's own."""
