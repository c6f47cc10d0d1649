"""Bytes and nothing else: stimulator protocols, the log and the link to the host."""
