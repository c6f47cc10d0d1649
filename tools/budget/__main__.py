"""python -m budget [WORD...]: run the cases whose names hold all the words."""

import statistics
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from budget import instructions, transcript, wasm
from budget.cases import CASES, Case

MOST_INSTRUCTIONS = 200_000  # at an estimated 10-20 ns each on an ESP32, 2-4 ms
MOST_HEAP_BYTES = 70_000


def measure(call_function: str, case: Case) -> tuple[str, list[str]]:
    """Return the case's line of the table, and the limits that it breaks."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            recorded = transcript.record(case.scenario(), Path(folder))
            counts = instructions.count_ticks(recorded, call_function)
            frozen_bytes = wasm.heap_bytes(recorded, frozen=True)
            loaded_bytes = wasm.heap_bytes(recorded, frozen=False)
        except RuntimeError as error:
            return f"{case.name:48}failed", [f"{case.name}: {error}"]
    mean, worst = statistics.fmean(counts), max(counts)
    over = worst > MOST_INSTRUCTIONS
    limits = {
        "no pulse flowed, so the figures mean nothing": recorded.pulses > 0,
        f"a tick over {MOST_INSTRUCTIONS:,}": not over or case.known_over,
        f"a heap over {MOST_HEAP_BYTES:,} bytes when frozen": frozen_bytes <= MOST_HEAP_BYTES,
    }
    heaps = f"{frozen_bytes / 1000:10.0f}{loaded_bytes / 1000:12.0f}"
    line = f"{case.name:48}{mean:10,.0f}{worst:10,}{heaps}" + "  over the budget" * over
    return line, [f"{case.name}: {limit}" for limit, kept in limits.items() if not kept]


def main(words: list[str]) -> None:
    cases = [case for case in CASES if all(word in case.name for word in words)]
    print(f"{'':48}{'Instructions a tick':>20}{'Heap, kB':>22}")
    print(f"{'':48}{'mean':>10}{'worst':>10}{'frozen':>10}{'from files':>12}")
    failures = [] if cases else ["no such case"]
    with ProcessPoolExecutor() as pool:
        for line, broken in pool.map(partial(measure, instructions.find_call_function()), cases):
            print(line, flush=True)
            failures += broken
    if failures:
        sys.exit("\n".join(failures))
    print("No tick allocated, on 64 or on 32 bits, and both sent the stimulator the same bytes.")


if __name__ == "__main__":
    main(sys.argv[1:])
