"""Replay clean recordings through the whole firmware: count the holds, and fail on any trip.

A guard that stops people for nothing gets switched off. The recordings are those of the reference
folder beside the checkout.
"""

import itertools
import logging
import math
import re
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from stimloop import starters
from stimloop.files.profile import load_profile, update_profile
from stimloop.files.run import Breach, Stop
from stimloop.model.errors import InputError
from stimloop.modes.scenario import Scenario
from stimloop.workflows.calibration import calibrate
from stimloop.workflows.simulation import replay_scenario

DATA = Path(__file__).parents[3] / "shared" / "data"

# The seconds that are left out, by the notes that come with the recordings: splices between two
# stretches of a ride, and a rider who is off the pedals.
LEFT_OUT: dict[str, list[tuple[float, float]]] = {
    "a15_p4": [(57, 63)],
    "a15_p8": [(57, 63)],
    "a16_p8": [(157, 163)],
    "03": [(48, math.inf)],
    "04": [(0, 17), (86, 95)],
    "06": [(124, math.inf)],
    "07": [(0, 12)],
    "10": [(19, math.inf)],
    "13": [(72, math.inf)],
    "15": [(68, math.inf)],
}


class Replay(NamedTuple):
    group: str
    starter: str
    path: Path
    source: str = ""  # of EMG


class Result(NamedTuple):
    seconds: float
    pulses: int
    stops: list[Stop]
    breaches: list[Breach]


def replays() -> Iterator[Replay]:
    for group in ("uci_dsa", "hugadb"):
        for path in sorted((DATA / "cycling" / group).glob("*.csv")):
            yield Replay(group, "cycling", path)
    for path in sorted((DATA / "emg").glob("*.csv")):
        for source in re.findall(r"emg_(\w+)_mv", path.read_text().partition("\n")[0]):
            yield Replay("emg", "emg", path, source)
    for path in sorted((DATA / "gait").glob("*.csv")):
        if len(path.suffixes) == 1 and not path.name.startswith("stairs"):
            yield Replay("level walks", "dropfoot", path)


def scenario_of(replay: Replay) -> Scenario | None:
    """Return None if calibration refuses the recording, so that it could never be used."""
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        path = shutil.copy(starters.path_of(replay.starter), folder)
        if replay.source:
            update_profile(path, {("channel", 0, "source"): replay.source})
        if replay.starter != "cycling":
            try:
                calibrate(path, replay.path)
            except InputError:
                return None
        scenario = replay_scenario(load_profile(path), replay.path)
    scenario.intensity_percent = 100
    return scenario


def play(replay: Replay) -> Result | None:
    if not (scenario := scenario_of(replay)):
        return None
    gaps_s = LEFT_OUT.get(replay.path.stem.removeprefix("ride_"), [])
    ends_s = [scenario.start_s, *itertools.chain(*gaps_s), scenario.start_s + scenario.seconds]
    seconds, runs = 0.0, []
    for start_s, end_s in zip(ends_s[::2], ends_s[1::2], strict=True):
        if end_s > start_s:
            scenario.start_s, scenario.seconds = start_s, end_s - start_s
            seconds += scenario.seconds
            runs.append(scenario.run())
    return Result(
        seconds,
        sum(len(run.pulses) for run in runs),
        [stop for run in runs for stop in run.stops],
        [breach for run in runs for breach in run.breaches or ()],
    )


def main() -> int:
    planned = list(replays())
    if not planned:
        sys.exit(f"There are no recordings in {DATA}.")
    groups: dict[str, list[Result]] = {}
    failed = False
    with ProcessPoolExecutor() as pool:
        for replay, result in zip(planned, pool.map(play, planned), strict=True):
            name = f"{replay.path.name} {replay.source}".strip()
            if result is None:
                print(f"{name}: refused by calibration")
                continue
            groups.setdefault(replay.group, []).append(result)
            flaws = [*(stop for stop in result.stops if stop.tripped), *result.breaches]
            for flaw in flaws if result.pulses else ["no pulses"]:
                print(f"FAILED {name}: {flaw}")
                failed = True
    for group, results in groups.items():
        seconds = sum(result.seconds for result in results)
        stops = [stop for result in results for stop in result.stops]
        holds = [stop for stop in stops if not stop.tripped]
        held_s = sum(hold.end_s - hold.time_s for hold in holds)
        print(
            f"{group}: {len(results)} recordings, {seconds / 60:.0f} min,"
            f" {len(stops) - len(holds)} trips, held for {held_s / seconds:.1%} of the time:",
            dict(Counter(hold.reason for hold in holds).most_common()),
        )
    return failed


if __name__ == "__main__":
    sys.exit(main())
