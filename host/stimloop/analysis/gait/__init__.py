"""Foot angles and strides from a sensor on the shoe, given the whole recording."""
