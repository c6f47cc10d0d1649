"""python -m budget [WORD...]: run the cases whose names hold all the words."""

import statistics
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from budget import instructions, transcript, wasm
from budget.cases import BUDGET, CASES, PLAIN, Case

GOAL_OF_PLAIN_MEAN = 60_000
MOST_PLAIN_MEAN = 115_000  # the goal is not met, but the mean may at least not grow
MOST_HEAP_BYTES = 70_000
# Cycling is within that only if it is frozen into the image. From files it may at least not grow.
MOST_CYCLING_HEAP_BYTES = 97_000
_NAME_WIDTH = 2 + max(len(case.name) for case in CASES)


def measure(call_function: str, case: Case) -> tuple[str, list[str]]:
    """Return the case's line of the table, and the limits that it breaks."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            recorded = transcript.record(case.scenario(), Path(folder))
            counts = instructions.count_ticks(recorded, call_function)
            heap = wasm.weigh(recorded)
        except RuntimeError as error:
            return f"{case.name:{_NAME_WIDTH}}failed", [f"{case.name}: {error}"]
    mean, worst = statistics.fmean(counts), max(counts)
    over = worst > BUDGET
    most_bytes = MOST_CYCLING_HEAP_BYTES if "cycling" in case.name else MOST_HEAP_BYTES
    limits = {
        "no pulse flowed, so the figures mean nothing": recorded.pulses > 0,
        f"a tick over {case.most_instructions:,}": worst <= case.most_instructions,
        f"a mean over {MOST_PLAIN_MEAN:,}": case != PLAIN or mean <= MOST_PLAIN_MEAN,
        f"a heap over {most_bytes:,} bytes": heap.running <= most_bytes,
        f"a heap over {MOST_HEAP_BYTES:,} bytes when frozen": heap.frozen <= MOST_HEAP_BYTES,
    }
    heaps = "".join(f"{each / 1000:9.1f}" for each in heap)
    line = f"{case.name:{_NAME_WIDTH}}{mean:10,.0f}{worst:10,}{heaps}" + "  over the budget" * over
    if case == PLAIN and mean > GOAL_OF_PLAIN_MEAN:
        line += f"  over the goal of {GOAL_OF_PLAIN_MEAN:,}"
    return line, [f"{case.name}: {limit}" for limit, kept in limits.items() if not kept]


def main(words: list[str]) -> None:
    cases = [case for case in CASES if all(word in case.name for word in words)]
    print(f"{'':{_NAME_WIDTH}}{'Instructions a tick':>20}{'Heap, kB':>36}")
    heaps = "".join(f"{name:>9}" for name in wasm.Heap._fields)
    print(f"{'':{_NAME_WIDTH}}{'mean':>10}{'worst':>10}{heaps}")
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
