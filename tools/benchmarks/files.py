"""How quickly the command starts, and what long logs and recordings cost.

Each figure is a fresh process's CPU time and peak memory. A long log is a simulated minute,
repeated through the firmware's engine and log writer. Name modes to run only those.
"""

import json
import os
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

import numpy as np

from stimcore import records
from stimcore.engine import Engine
from stimcore.settings.common import MODES
from stimcore.wire import log as wire
from stimloop import starters
from stimloop.files import names, write_csv
from stimloop.files.log import Boot, read_log
from stimloop.workflows.simulation import simulate

HELP_TARGET_S = 0.3
HOUR_TARGET_S = 10
HOUR_TARGET_MB = 500
TEN_HOURS_TARGET_MB = 1000
CSV_TARGET_RATIO = 1.5
NAME_TARGET_S = 0.5
STEPS_A_MINUTE = 6000

# A child's peak memory starts at its parent's size, so a small process stands between.
METER = """
import resource, subprocess, sys
subprocess.run([sys.executable, *sys.argv[1:]], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
"""


def cost(*arguments: str | Path) -> tuple[float, float]:
    """Return the CPU seconds and the peak megabytes of Python with these arguments."""
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    printed = subprocess.check_output([sys.executable, "-c", METER, *arguments], env=environment)
    seconds, megabytes = map(float, printed.split())
    return seconds, megabytes


def write_log(path: Path, boot: Boot, hours: int) -> None:
    """Play the boot's last minute to the engine again and again, and log it."""
    inputs = boot.header["inputs"]
    engine, sample = Engine(boot.profile), records.Sample(len(inputs))
    writer = wire.LogWriter(sample, engine, wire.count_pairs(inputs))
    minute = boot.values[-STEPS_A_MINUTE:].tolist()
    sample.elapsed_ms, sample.argument = 10, 50
    with path.open("wb") as file:

        def store() -> None:
            if writer.waiting:
                file.write(writer.take_page())

        writer.header(json.dumps(boot.header).encode(), 0, store)
        for _ in range(60 * hours):
            commands = [records.START, records.SET_INTENSITY, records.STOP]  # for the time limit
            for sample.values in minute:
                sample.command = commands.pop() if commands else records.NO_COMMAND
                engine.step(sample)
                writer.step()
                store()
        writer.note(wire.NOTE_ENDED, 0)
        store()
        writer.flush()
        store()


def measure_logs(folder: Path, mode: str) -> None:
    simulate(starters.path_of(mode), folder, seconds=80)
    (boot,) = read_log(folder / "run.slog").boots
    log, costs = folder / "long.slog", []
    for hours in (1, 10):
        write_log(log, boot, hours)
        seconds, megabytes = cost("-m", "stimloop", "report", log, "--out", folder)
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        assert summary["pulses"] > 10_000 * hours, "the repeated minute does not stimulate"
        costs.append(seconds)
        print(
            f"report, {mode}, {hours:2} h ({summary['pulses']:,} pulses):"
            f" {seconds:.1f} s, {megabytes:.0f} MB",
            f"(target: {HOUR_TARGET_S} s, {HOUR_TARGET_MB} MB)"
            if hours == 1
            else f"({seconds / costs[0]:.1f} times the hour's;"
            f" target: about 10, and {TEN_HOURS_TARGET_MB} MB)",
        )


def measure_csv(folder: Path) -> None:
    path, rows = folder / "hour.csv", 60 * STEPS_A_MINUTE
    signals = np.random.default_rng(0).normal(0, 30, (6, rows)).round(2)
    columns = {f"angle{number}_deg": values.tolist() for number, values in enumerate(signals)}
    write_csv(path, {"time_s": np.arange(rows) / 100, **columns})
    inspect = ("-m", "stimloop", "inspect", path)
    pandas = ("-c", "import pandas, sys; pandas.read_csv(sys.argv[1])", path)
    ours, baseline = np.median([[cost(*inspect), cost(*pandas)] for _ in range(3)], axis=0)
    print(
        "inspect, CSV, 1 h of 6 signals at 100 Hz: {:.2f} s, {:.0f} MB;".format(*ours),
        "pandas.read_csv: {:.2f} s, {:.0f} MB".format(*baseline),
        f"({ours[0] / baseline[0]:.2f} times its time; target: {CSV_TARGET_RATIO})",
    )


def main() -> None:
    bare_s, help_s = (
        float(np.median([cost(*arguments)[0] for _ in range(7)]))
        for arguments in (["-c", ""], ["-m", "stimloop", "--help"])
    )
    print(f"stimloop --help: {help_s:.2f} s (target: {HELP_TARGET_S}; bare Python: {bare_s:.2f})")
    name_s = timeit.timeit(lambda: names.signal_name("acc_" * 10_000, ""), number=1)
    print(f"a column name of 40,000 characters: {name_s:.3f} s (target: {NAME_TARGET_S})")
    with tempfile.TemporaryDirectory() as folder:
        measure_csv(Path(folder))
        for mode in sys.argv[1:] or MODES:
            measure_logs(Path(folder), mode)


if __name__ == "__main__":
    main()
