"""Fuzzing of the parsers that this project wrote."""
