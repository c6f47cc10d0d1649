"""A toy mode: current flows while a button is held."""
