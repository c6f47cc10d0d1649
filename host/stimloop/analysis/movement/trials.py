"""Read a trial: two joint angles, and the board's log if there is one."""

import json
import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from stimcore import engine
from stimcore.wire import log as wire
from stimloop.analysis.atc import window_counts
from stimloop.analysis.movement.features import Trial
from stimloop.analysis.movement.segments import MOVEMENTS, RATE_HZ, Floats
from stimloop.files import read_recording
from stimloop.files.log import Boot, read_log
from stimloop.files.profile import has_counters
from stimloop.files.run import run_from_log
from stimloop.model.errors import InputError
from stimloop.model.movements import movement_of

ANGLES = ("therapist_deg", "patient_deg")
DIRECTIONS = ("auto", "rising", "falling")
RUN_ANGLES, RUN_LOG = "body.csv", "run.slog"
LONGEST_S = 4 * 3600

_RECORDINGS = (".csv", ".tsv", ".txt", ".c3d", ".mat", ".parquet", ".xdf", ".edf")
_RESULTS = ("pulses.csv", "repetitions.csv")


@dataclass(frozen=True)
class Reading:
    """How to read every trial. None leaves a choice to the trial itself."""

    movement: str | None = None
    channel: int | None = None
    direction: str = "auto"
    start_s: float = 0.0  # when the board was started, on the angles' clock
    rules: Mapping[str, float] = field(default_factory=dict)  # to replace the movement's
    mapping: Mapping[str, str] | None = None
    rate_hz: float | None = None


def find_trials(path: Path) -> list[Path]:
    """Return the file of angles of each trial in a file, a run, or a folder of either."""
    if not path.is_dir():
        return [path]
    if (path / RUN_ANGLES).is_file():
        return [path / RUN_ANGLES]
    found = []
    for entry in sorted(path.glob("[!.~]*")):
        if (entry / RUN_ANGLES).is_file():
            found.append(entry / RUN_ANGLES)
        elif entry.is_file() and entry.suffix.lower() in _RECORDINGS and entry.name not in _RESULTS:
            found.append(entry)
    if not found:
        remedy = "Put in it runs of `stimloop sim`, or recordings of " + " and ".join(ANGLES)
        raise InputError(path, "this folder holds no trial", remedy)
    return found


def is_simulated(path: Path) -> bool:
    try:
        origin = json.loads(path.with_name("summary.json").read_bytes())["origin"]
    except (OSError, ValueError, KeyError, TypeError):
        return False
    return path.name == RUN_ANGLES and str(origin).startswith("Simulated")


def read_trial(path: Path, reading: Reading, log: Path | None = None) -> Trial:
    """Without `log`, the one that lies beside the angles is used."""
    time_s, therapist_deg, patient_deg = _angles(path, reading)
    beside = path.with_name(RUN_LOG) if path.name == RUN_ANGLES else path.with_suffix(".slog")
    log = log or (beside if beside.is_file() else None)
    name = path.parent if path.name == RUN_ANGLES else path
    boot, position = _logged_channel(log, reading.channel) if log else (None, 0)
    muscle = boot.profile["channel"][position]["muscle"] if boot else ""
    movement = reading.movement or _movement_in(name) or movement_of(muscle)
    if not movement:
        remedy = f"Give --movement, or start the name with one of {', '.join(MOVEMENTS)}"
        raise InputError(name, "the movement is not known", remedy)
    rules = MOVEMENTS[movement]._replace(**reading.rules)  # type: ignore[arg-type]
    trial = Trial(name, movement, rules, time_s, therapist_deg, patient_deg)
    return _with_log(trial, boot, position, reading.start_s) if boot else trial


def _movement_in(path: Path) -> str | None:
    """Read names such as KE_03.csv or ke2."""
    code, rest = path.name[:2].upper(), path.name[2:]
    return code if code in MOVEMENTS and not rest[:1].isalpha() else None


def _angles(path: Path, reading: Reading) -> tuple[Floats, Floats, Floats]:
    """Return both angles at 100 Hz, with gaps filled, signed so that the movement rises."""
    recording = read_recording(path, ANGLES, mapping=reading.mapping, rate_hz=reading.rate_hz)
    first_s, last_s = recording.time_s[[0, -1]]
    if last_s - first_s > LONGEST_S:
        raise InputError(path, "it lasts over four hours", "Check the unit of its time column")
    time_s = first_s + np.arange(round((last_s - first_s) * RATE_HZ) + 1) / RATE_HZ

    def signed(angle_deg: Floats) -> Floats:
        known = np.isfinite(angle_deg)
        angle_deg = np.interp(time_s, recording.time_s[known], angle_deg[known])
        low, resting, high = np.percentile(angle_deg, (1, 50, 99))
        falls = resting - low > high - resting  # a joint is at rest most of the time
        if reading.direction != "auto":
            falls = reading.direction == "falling"
        return np.asarray(-angle_deg if falls else angle_deg)

    therapist_deg, patient_deg = (signed(recording.signals[name]) for name in ANGLES)
    return time_s, therapist_deg, patient_deg


def _logged_channel(path: Path, number: int | None) -> tuple[Boot, int]:
    """Return the last boot in which the board ran, and the channel's position in it."""
    log = read_log(path)
    boots = [boot for boot in log.used_boots if _started_ms(boot) is not None]
    if not boots or not has_counters(boots[-1].profile):
        raise InputError(path, "this log holds no run in EMG mode", "Give the trial's own log")
    numbers = [channel["number"] for channel in boots[-1].profile["channel"]]
    if number is not None and number not in numbers:
        remedy = f"Give --channel one of {', '.join(map(str, numbers))}"
        raise InputError(path, f"it has no channel {number}", remedy)
    for note in run_from_log(log, "", boots[-1].number).log_notes:
        logging.getLogger("stimloop").warning("note: %s: %s.", path, note)
    return boots[-1], numbers.index(number) if number else 0


def _started_ms(boot: Boot) -> int | None:
    states = boot.of_kind(wire.STATE)
    return next((state.time_ms for state in states if state.fields[0] == engine.RUNNING), None)


def _with_log(trial: Trial, boot: Boot, position: int, start_s: float) -> Trial:
    steps_s = start_s + (boot.time_ms - (_started_ms(boot) or 0)) / 1000
    channel = boot.profile["channel"][position]
    charge = boot.current_ua(position) / 1000 * boot.width_us(position)

    def held(values: Floats) -> Floats:
        return np.interp(trial.time_s, steps_s, values, left=0, right=0)

    return replace(
        trial,
        count=held(window_counts(boot, position)),
        output_share=held(charge / (channel["max_ma"] * channel["width_us"])),
    )
