"""The delay that `stimloop bridge` adds to a period's commands, over pseudo-terminals.

The baseline is the same bytes through one pseudo-terminal with no bridge, in the same run.
"""

import os
import select
import subprocess
import sys
import time
import tty

import numpy as np

from stimcore.wire import sciencemode3

TARGET_MS = 2.0
ROUNDS = 1500
GAP_S = 0.005
EIGHT_PULSES = b"".join(bytes(sciencemode3.Encoder().pulse(i, 20_000, 300)) for i in range(8))


def raw_pty() -> tuple[int, int]:
    master, slave = os.openpty()
    tty.setraw(slave)
    return master, slave


def delay_ms(source: int, sink: int) -> float:
    """Return the time until the last byte is through, or infinity if some were dropped."""
    time.sleep(GAP_S)
    start_s, missing = time.perf_counter(), len(EIGHT_PULSES)
    os.write(source, EIGHT_PULSES)
    while missing:
        if not select.select([sink], [], [], 0.5)[0]:
            return float("inf")
        missing -= len(os.read(sink, missing))
    return (time.perf_counter() - start_s) * 1000


def main() -> None:
    (board, board_end), (stimulator, stimulator_end), direct = raw_pty(), raw_pty(), raw_pty()
    ports = ["--board", os.ttyname(board_end), "--port", os.ttyname(stimulator_end)]
    command = [sys.executable, "-m", "stimloop", "bridge", "--model", "p24", *ports]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as bridge:
        assert bridge.stderr is not None
        bridge.stderr.readline()
        time.sleep(0.2)
        delays = np.array([(delay_ms(board, stimulator), delay_ms(*direct)) for _ in range(ROUNDS)])
        bridge.terminate()
    (median, direct_median), (p99, direct_p99) = np.percentile(
        delays, [50, 99], axis=0, method="higher"
    )
    dropped = np.isinf(delays[:, 0]).sum()
    print(f"eight P24 commands, {ROUNDS} times; {dropped} dropped as stale")
    print(f"without the bridge: median {direct_median:.2f} ms, 99th percentile {direct_p99:.2f} ms")
    print(f"through the bridge: median {median:.2f} ms, 99th percentile {p99:.2f} ms")
    print(f"added at the 99th percentile: {p99 - direct_p99:.2f} ms (target: under {TARGET_MS:g})")


if __name__ == "__main__":
    main()
