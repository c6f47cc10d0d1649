"""Virtual hardware and bodies, on which the real firmware runs unchanged."""
