"""Cycling on the host."""
