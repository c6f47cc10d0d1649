"""Pure logic: the same files run on the board and on the host. No I/O, clock or sleep."""

RELEASE = "0.1.0"
