"""A day's work in one boot: hours of pedalling, run after run, with a laptop there now and then."""

import random
import resource
from functools import partial

from budget.host import Host, restart
from budget.shadow import Shadowed
from endurance import profiles
from endurance.body import Wild
from stimcore import records
from stimloop.bench.fakes import _calls as calls
from stimloop.bench.timeline import Action
from stimloop.bench.watch import Watch
from stimloop.files.log import parse_log
from stimloop.modes.rig import rig_for
from stimloop.modes.scenario import Scenario

MOST_DRIFT_BYTES = 1024  # a stale pointer can keep a little garbage from the collector

_RUNS = 5
_VISITS = 8
_WEIGHINGS = 12  # from one visit to the next. The laptop stays for the first three.
_LEAST_PULSING_SHARE = 0.9  # of all seconds


def ride_all_day(hours: float) -> tuple[str, list[str]]:
    """Return what was seen, and what was wrong with it."""
    seconds = 3600 * hours
    profile = profiles.ordinary("tracker with cadence control")
    profile["limits"]["max_run_min"] = run_min = max(round(60 * hours / _RUNS), 1)
    body = Wild(rig_for(profile).signals(profile), random.Random(0), rate_hz=50)
    # Its flash is a real board's, and the millisecond counter wraps half-way.
    scenario = Scenario(profile, body, seconds, intensity_percent=100, lock_heap=True)
    scenario.wrap_after_s, scenario.whole_log = seconds / 2, False
    bench, runtime = scenario.set_up(), Shadowed()
    watch, host, pulsing = Watch(bench), Host(bench), bytearray(round(seconds) + 1)

    def start_again() -> None:
        bench.at(bench.now_s + restart(bench) + 60 * run_min + 1, start_again)

    def note_pulses() -> None:
        pulsing[round(bench.now_s)] = any(bench.now_s - p.time_s < 1 for p in bench.pulses[-1:])
        del host.frames[:-1]
        bench.timeline.after(1_000_000, note_pulses)

    bench.at(0, note_pulses)
    bench.at(60 * run_min + 1, start_again)
    period_s = seconds / _VISITS / _WEIGHINGS
    mark = partial(host.request, records.MARK)
    visit: list[Action] = [host.watch, mark, mark, host.leave]
    for count in range(_VISITS * _WEIGHINGS):
        if count % _WEIGHINGS < len(visit):
            bench.at(count * period_s + 0.1, visit[count % _WEIGHINGS])
        bench.at((count + 0.9) * period_s, runtime.weigh)
    bench.run(runtime)
    watch.review()

    share = sum(pulsing) / len(pulsing)
    live = runtime.heap_bytes
    drift = max(max(each) - each[0] for each in (live[n::_WEIGHINGS] for n in range(_WEIGHINGS)))
    checks = {
        "the flash never filled": parse_log(bench.log()).full,
        "the firmware crashed or restarted": not (bench.crashes or bench.board.resets_us),
        "pulses flowed for too little of the time": share >= _LEAST_PULSING_SHARE,
        "the live heap grew": drift <= MOST_DRIFT_BYTES,
    }
    seen = (
        f"{runtime.steps:,} steps, {runtime.locked_steps / runtime.steps:.2%} locked,"
        f" pulses in {share:.1%} of the seconds, {seconds * 1e6 / calls.TICKS_PERIOD:.0f} wraps."
        f" Live heap: {min(live):,} to {max(live):,} bytes, drifting by {drift}."
        f" The bench peaked at {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10} MB"
    )
    return seen, [*map(str, watch.breaches), *(flaw for flaw, kept in checks.items() if not kept)]
