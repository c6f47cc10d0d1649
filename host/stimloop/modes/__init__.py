"""One folder for each mode."""
