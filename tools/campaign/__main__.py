"""Run the campaign on all cores, and print each hazard's worst time against its bound."""

import argparse
import itertools
import random
import signal
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from multiprocessing import Pool

from campaign.case import Case
from campaign.cases import BY_NAME, CASES, SIGNAL_HAZARD, SIGNAL_S
from campaign.trial import Outcome, Platform, try_case
from stimloop.bench.board import STEP_MS
from stimloop.bench.runtimes import RUNTIMES

_BATCH = 250
_MOST_TRIES = 20


def schedule(cases: Sequence[Case], seed: int) -> Iterator[tuple[str, int]]:
    """Yield every case once, and then cases at random by their weights."""
    rng, weights = random.Random(seed), [case.weight for case in cases]
    drawn = (rng.choices(cases, weights)[0] for _ in itertools.count())
    return zip((case.name for case in itertools.chain(cases, drawn)), itertools.count(seed))


def _try(platform: Platform, planned: tuple[str, int]) -> Outcome:
    """An exception fails its own scenario, and does not lose the others' results."""
    try:
        return try_case(*planned, platform)
    except Exception:
        return Outcome(*planned, failures=[traceback.format_exc()])


def campaign(
    cases: Sequence[Case], count: int, seed: int, jobs: int | None, platform: Platform
) -> list[Outcome]:
    """Run scenarios until the fault has landed in `count` of them, or until Ctrl-C."""
    planned, outcomes = schedule(cases, seed), list[Outcome]()
    ignore_ctrl_c = signal.SIGINT, signal.SIG_IGN
    with Pool(jobs, signal.signal, ignore_ctrl_c) as pool, suppress(KeyboardInterrupt):
        while missing := count - sum(outcome.landed for outcome in outcomes):
            batch = itertools.islice(planned, min(missing, _BATCH))
            for outcome in pool.imap(partial(_try, platform), batch):
                outcomes.append(outcome)
                print_failure(outcome, platform)
            failed = sum(bool(outcome.failures) for outcome in outcomes)
            print(f"{len(outcomes)} scenarios, {failed} failed", file=sys.stderr)
            if len(outcomes) > 3 * count + 10:
                sys.exit("Pulses hardly ever flow, so these scenarios prove nothing.")
    return outcomes


def one_of_each(
    cases: Sequence[Case], seed: int, jobs: int | None, platform: Platform
) -> list[Outcome]:
    with Pool(jobs) as pool:
        tries = partial(_first_to_land, platform, seed)
        outcomes = pool.map(tries, [case.name for case in cases], chunksize=1)
    for outcome in outcomes:
        print_failure(outcome, platform)
    return outcomes


def _first_to_land(platform: Platform, seed: int, name: str) -> Outcome:
    for each in range(seed, seed + _MOST_TRIES):
        outcome = _try(platform, (name, each))
        if outcome.landed or outcome.failures:
            break
    return outcome


def print_table(outcomes: Sequence[Outcome]) -> None:
    """Print a line for each hazard, and under it one for each of its faults."""
    print("Hazard, or fault       Runs  Paired  Hidden  Failed  Worst (ms)  Nearest its bound (ms)")
    for hazard in sorted({case.row for case in CASES} | {SIGNAL_HAZARD}):
        cases = [case for case in CASES if case.row == hazard]
        own = [each for each in outcomes if BY_NAME[each.name] in cases]
        if hazard == SIGNAL_HAZARD:
            signalled = (each for each in outcomes if each.signal_s is not None)
            own = [replace(each, took_s=each.signal_s, bound_s=SIGNAL_S) for each in signalled]
        _print_row(str(hazard), own)
        for case in cases:
            _print_row(f"  {case.name}", [each for each in own if each.name == case.name])


def _print_row(title: str, outcomes: Sequence[Outcome]) -> None:
    if not outcomes:
        return
    landed = [each for each in outcomes if each.landed]
    paired, hidden = sum(bool(each.second) for each in landed), sum(each.hidden for each in landed)
    failed = sum(bool(each.failures) for each in outcomes)
    row = f"{title:21}  {len(landed):4}  {paired:6}  {hidden:6}  {failed:6}"
    times_s = [(o.took_s, o.bound_s) for o in outcomes if o.took_s is not None and o.bound_s]
    if times_s:
        took_s, bound_s = max(times_s, key=lambda pair: pair[0] / pair[1])
        row += f"  {1000 * max(times_s)[0]:10.0f}  {1000 * took_s:.0f} of {1000 * bound_s:.0f}"
    print(row)


def print_failure(outcome: Outcome, platform: Platform) -> None:
    if not outcome.failures:
        return
    faults = " and ".join(filter(None, [outcome.name, outcome.second]))
    print(f"FAILED {faults} ({outcome.setup}): {'; '.join(outcome.failures)}")
    options = f"--seed {outcome.seed} --runtime {platform.runtime} --step-ms {platform.step_ms:g}"
    print(f'  make campaign ARGS="{outcome.name} --count 1 {options}"', flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(prog="campaign", description=__doc__)
    parser.add_argument("faults", nargs="*", metavar="FAULT", help="only these")
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=0, help="of the first scenario")
    parser.add_argument("--jobs", type=int, help="processes; by default one for each core")
    parser.add_argument("--step-ms", type=float, default=STEP_MS, help="of computing in a step")
    parser.add_argument("--runtime", choices=RUNTIMES, default="cpython")
    parser.add_argument("--each", action="store_true", help="one of each fault, and no --count")
    arguments = parser.parse_args()
    if unknown := set(arguments.faults) - BY_NAME.keys():
        parser.error(f"no such fault: {', '.join(unknown)}")
    cases = [BY_NAME[name] for name in arguments.faults] or CASES
    platform = Platform(arguments.runtime, arguments.step_ms)
    count = len(cases) if arguments.each else arguments.count
    if arguments.each:
        outcomes = one_of_each(cases, arguments.seed, arguments.jobs, platform)
    else:
        outcomes = campaign(cases, count, arguments.seed, arguments.jobs, platform)
    print_table(outcomes)
    failed = [outcome for outcome in outcomes if outcome.failures]
    landed = sum(outcome.landed for outcome in outcomes)
    print(f"The fault landed in {landed} of {len(outcomes)} scenarios. {len(failed)} failed.")
    return bool(failed) or landed < count


if __name__ == "__main__":
    sys.exit(main())
