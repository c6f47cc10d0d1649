"""Run the trials whose names hold all the words."""

import argparse
import logging
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

from budget.shadow import ShadowError
from endurance.trials import Outcome, trials


def attempt(trial: Callable[[], Outcome]) -> Outcome:
    logging.disable(logging.WARNING)
    try:
        return trial()
    except ShadowError as error:
        return "cut short", [str(error)]


def main() -> int:
    parser = argparse.ArgumentParser(prog="endurance", description=__doc__)
    parser.add_argument("words", nargs="*", help="such as day, rest, recording or turmoil")
    parser.add_argument("--jobs", type=int, help="processes; one for each core by default")
    arguments = parser.parse_args()
    chosen = {name: trial for name, trial in trials() if all(w in name for w in arguments.words)}
    if not chosen:
        parser.error("no such trial")
    failed = 0
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for name, (seen, flaws) in zip(chosen, pool.map(attempt, chosen.values()), strict=True):
            print(f"{name}: {seen}", *(f"  FAILED {flaw}" for flaw in flaws), sep="\n", flush=True)
            failed += bool(flaws)
    print(f"{len(chosen)} trials, {failed} failed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
