"""The interpreter's own files. MicroPython's Zephyr port has no urandom."""

import uos

rename = uos.rename


class uname:  # noqa: N801
    machine = "zephyr-apollo3_evb with apollo3_blue"
