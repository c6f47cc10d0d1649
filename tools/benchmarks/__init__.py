"""Speed and memory, which tests do not time. `make bench` runs each script."""
