"""Simulated people, each a `Body`."""
