"""An hour of logging and streaming over a poor radio, and how long each mode's log can be."""

import tempfile
import tomllib
from pathlib import Path
from typing import Any

import numpy as np

from stimcore.profile import validate
from stimcore.wire.log import PAGE_BYTES, RECORD_PAGE
from stimloop import starters
from stimloop.bench.bench import FLASH_BYTES, KEY, Bench
from stimloop.bench.live import LiveBench
from stimloop.bench.transports import VirtualBle, VirtualUsb
from stimloop.device.device import Device
from stimloop.files.log import read_log
from stimloop.files.log_pages import sort_pages
from stimloop.files.run import Pulses
from stimloop.modes.rig import bench_for, rig_for
from stimloop.modes.scenario import Scenario
from stimloop.workflows.verification import verify

HOUR_S = 3600
BASELINE_S = 300
LOSS = 0.01

_CALIBRATED = {"gain": 13_000, "threshold_uv": 11.5, "strongest_count": 19}


def profile_of(starter: str, **tables: dict[str, Any]) -> dict[str, Any]:
    given = tomllib.loads(starters.path_of(starter).read_text(encoding="utf-8"))
    return validate(given | {name: given[name] | keys for name, keys in tables.items()})


def worst_delay_ms(bench: Bench) -> float:
    """Return how far any pulse of the first channel is behind its burst's grid."""
    pulses = Pulses.of(bench.pulses).on(1)
    period_s = 1 / bench.profile["stimulator"]["frequency_hz"]
    worst_s = 0.0
    for burst in np.split(pulses.time_s, np.flatnonzero(np.diff(pulses.time_s) > 0.115) + 1):
        worst_s = max(worst_s, np.ptp(burst - period_s * np.arange(len(burst))))
    return 1000 * worst_s


def ride(seconds: float, log: Path | None) -> Bench:
    """A RehaMove3's latency is fixed, so any delay at its electrodes is the board's."""
    bench = bench_for(profile_of("cycling", stimulator={"model": "rehamove3"}))
    with LiveBench(bench, realtime=False) as live:
        with Device(VirtualBle(live, mtu=23), KEY) as device:
            device.set_intensity(50)
            device.start()
            bench.board.radio.loss = LOSS
            for status in device.record(log, seconds + 1) if log else ():
                if status.armed and status.time_s > seconds:
                    device.stop()
        live.wait(0 if log else seconds)
    return bench


def an_hour(folder: Path) -> None:
    log = folder / "hour.slog"
    bench = ride(HOUR_S, log)
    (boot,) = read_log(log).boots
    gaps_ms = np.diff(boot.time_ms)[1:]
    print(
        f"An hour at MTU 23 with {LOSS:.0%} of notifications lost: {len(boot.time_ms):,} steps"
        f" recorded, at most {gaps_ms[100:].max()} ms apart; {log.stat().st_size / 1e6:.2f} MB"
        f" (target 1.5); the flash's own bytes: {bench.log().startswith(log.read_bytes())};"
        f" flaws: {verify(log) or 'none'}"
    )
    print(
        f"Of {len(bench.pulses):,} pulses the latest was {worst_delay_ms(bench):.1f} ms late"
        f" (target 5); with no host, {worst_delay_ms(ride(BASELINE_S, None)):.1f} ms"
    )


def pulling(folder: Path) -> None:
    with LiveBench(bench_for(profile_of("cycling")), realtime=False) as live:
        live.bench.press("start", live.bench.now_s + 0.1)
        live.wait(120)
        live.bench.press("start", live.bench.now_s + 0.1)
        lines = {
            "MTU 23": VirtualBle(live, 23),
            "MTU 247": VirtualBle(live),
            "USB": VirtualUsb(live),
        }
        for name, line in lines.items():
            with Device(line, KEY) as device:
                start_s = live.now_s()
                device.pull(folder / name)
                rate = (folder / name).stat().st_size / (live.now_s() - start_s)
            print(f"Pulling over {name}: {rate / 1000:.1f} kB/s")


def capacities() -> None:
    emg = profile_of("emg")
    sensed = [
        emg["channel"][0] | _CALIBRATED | {"number": n, "source": f"m{n}"} for n in range(1, 9)
    ]
    emg["board"].pop("emg_pins")
    profiles = {
        "cycling, 2 channels": profile_of("cycling"),
        "cycling, 6 channels": profile_of("cycling-six"),
        "emg, 1 channel": validate(emg | {"channel": sensed[:1]}),
        "emg, 8 channels": validate(emg | {"channel": sensed}),
        "drop foot": profile_of("dropfoot"),
    }
    for name, profile in profiles.items():
        run = Scenario(profile, rig_for(profile).default_body(profile), 60).run()
        (pages,) = sort_pages(run.log.content).boots
        rate = PAGE_BYTES * sum(page.kind == RECORD_PAGE for page in pages) / 60
        minutes = FLASH_BYTES / rate / 60
        print(f"{name}: {rate:.0f} bytes/s, so {minutes:.0f} min in {FLASH_BYTES >> 10} KiB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        capacities()
        pulling(Path(scratch))
        an_hour(Path(scratch))
