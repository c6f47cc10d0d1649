"""How much faster than real time the bench runs on CPython, and how that scales."""

import time

from stimloop import starters
from stimloop.files.profile import load_profile
from stimloop.modes.cycling.rider import Rider
from stimloop.modes.scenario import Scenario

SHORT_S = 60


def cpu_s(starter: str, seconds: float) -> float:
    scenario = Scenario(load_profile(starters.path_of(starter)), Rider(), seconds)
    started_s = time.process_time()
    scenario.run()
    return time.process_time() - started_s


if __name__ == "__main__":
    for starter in ("cycling-sijobert", "cycling"):
        short_s, long_s = cpu_s(starter, SHORT_S), cpu_s(starter, 10 * SHORT_S)
        print(
            f"{starter}: {10 * SHORT_S / long_s:.0f} times real time (target 30); "
            f"ten times the ride costs {long_s / short_s:.1f} times the time"
        )
