"""Evaluate how well a stimulated joint copied a sensed one, in one trial or a whole study."""

from pathlib import Path
from typing import Any

from stimloop.analysis.movement import features, study, trials
from stimloop.analysis.movement.segments import MOVEMENTS
from stimloop.files import write_csv
from stimloop.files.output import output_folder, write_json
from stimloop.model.errors import InputError
from stimloop.report import movement as report
from stimloop.report.page import write_page


def evaluate_movement(
    path: Path,
    out: Path,
    reading: trials.Reading,
    criteria: features.Criteria,
    log: Path | None = None,
) -> dict[str, Any]:
    """Write repetitions.csv, summary.json and report.html to `out`, and return the summary."""
    _check_choice("--movement", reading.movement, (None, *MOVEMENTS))
    _check_choice("--direction", reading.direction, trials.DIRECTIONS)
    files = trials.find_trials(path)
    if log and len(files) > 1:
        remedy = "Name each log like its recording, such as KE_1.slog beside KE_1.csv"
        raise InputError(f"--log {log}", "one log cannot serve several trials", remedy)
    if any(out.resolve() == file.parent.resolve() for file in files if file.name == "body.csv"):
        raise InputError(out, "the run's own report would be replaced", "Choose another --out")
    read = [trials.read_trial(file, reading, log) for file in files]
    evaluated = [(trial, features.evaluate(trial, criteria)) for trial in read]
    if not any(repetitions for _, repetitions in evaluated):
        remedy = "Check that the angles are in degrees, give --direction, or lower --step-deg"
        raise InputError(path, "no repetition was found in the therapist's angle", remedy)

    origin = f"{_source(files)}: {path.resolve().name}, evaluated after Prestia et al. (2022)."
    summary = {"origin": origin, **study.summarise(evaluated)}
    with output_folder(out) as folder:
        write_csv(folder / "repetitions.csv", study.columns(evaluated))
        write_json(folder / "summary.json", summary)
        write_page(folder / "report.html", "Movement", origin, report.blocks(evaluated, summary))
    return summary


def _source(files: list[Path]) -> str:
    simulated = [trials.is_simulated(file) for file in files]
    return "Simulated" if all(simulated) else "Partly simulated" if any(simulated) else "Recorded"


def _check_choice(option: str, given: str | None, choices: tuple[str | None, ...]) -> None:
    if given not in choices:
        remedy = f"Use one of: {', '.join(filter(None, choices))}"
        raise InputError(f"{option} {given}", "unknown", remedy)
