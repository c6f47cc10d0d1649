"""Past visits: each one's report, and one table of them all."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from stimcore import records
from stimcore.engine import HELD, IDLE, RUNNING
from stimcore.wire import log as wire
from stimloop.console.folder import LOG, REPORT, SUMMARY, VISIT, Folder, read_record, write_record
from stimloop.files.log import Log, parse_log
from stimloop.files.output import output_folder
from stimloop.files.run import Run, run_from_log
from stimloop.files.spreadsheet import write_csv
from stimloop.model.errors import InputError, StimloopError, unreadable
from stimloop.modes import mode_of
from stimloop.report.page import Block, Heading, Table, number
from stimloop.report.run import write_results

Row = dict[str, Any]

_COPIED = (
    *("mode", "highest_intensity_percent", "turns", "median_cadence_rpm"),
    *("cadence_error_rpm", "charge_per_turn_mc", "fatigue_ma_per_min", "swings", "swings_covered"),
)
COLUMNS = (
    *("participant", "visit", "started", "profile", "simulated", "run_s", *_COPIED),
    *("bursts", "highest_ma", "charge_mc", "holds", "trips", "notes", "problem", "complete"),
)


def conclude(visit: Path) -> bool:
    """Write a visit's report if its log holds a run, and tell whether it does."""
    record = _record_of(visit)
    content = (visit / LOG).read_bytes() if (visit / LOG).exists() else b""
    log = parse_log(content, visit / LOG)
    if not _was_armed(log):
        return False
    source = "Simulated on the bench" if record["simulated"] else "Recorded"
    when = record["started"][:16].replace("T", " ")
    run = run_from_log(log, f"{source}, in the visit of {when}. Pulses are estimated from doses.")
    with output_folder(visit) as scratch:
        write_record(scratch / VISIT, record | {"run_s": _armed_s(run.log)})
        write_results(
            scratch, run, mode_of(run.profile).report, _marker_blocks(run, record["markers"])
        )
    return True


def conclude_interrupted(folder: Folder) -> None:
    """Report the visits that a crash or a power cut ended. The table shows any that fail."""
    for participant in folder.participants():
        for visit in folder.visits(participant):
            if not (visit / SUMMARY).exists():
                with suppress(StimloopError, OSError):
                    conclude(visit)


def rows(folder: Folder, participant: str, leaving_out: Path | None = None) -> Iterator[Row]:
    for visit in folder.visits(participant):
        if visit == leaving_out:
            continue
        row: Row = dict.fromkeys(COLUMNS) | {"participant": participant, "visit": visit.name}
        try:
            record = _record_of(visit)
            row |= {key: record.get(key) for key in ("started", "profile", "simulated", "run_s")}
            row["notes"] = "; ".join(filter(None, (each["note"] for each in record["markers"])))
            row |= _results(visit) if (visit / SUMMARY).exists() else _unreported(visit, record)
        except InputError as error:
            row["problem"] = f"{Path(error.path).name}: {error.cause}."
        yield row | {"has_report": (visit / REPORT).is_file()}


def export(folder: Folder, path: Path) -> None:
    table = [row for participant in folder.participants() for row in rows(folder, participant)]
    write_csv(path, {column: [row[column] for row in table] for column in COLUMNS})


def _record_of(visit: Path) -> dict[str, Any]:
    record = read_record(visit / VISIT, started=str, profile=str, simulated=bool, markers=list)
    for marker in record["markers"]:
        whole = isinstance(marker, dict) and isinstance(marker.get("number"), int)
        if not whole or not isinstance(marker.get("note"), str):
            raise InputError(visit / VISIT, "a marker is damaged", "Restore it from a backup")
    return record


def _unreported(visit: Path, record: dict[str, Any]) -> Row:
    flaw = _why_incomplete(visit / LOG) if (visit / LOG).exists() else None
    if not flaw and record.get("run_s") and not (visit / REPORT).exists():
        flaw = "The log is incomplete: it lacks the run."
    return {"problem": flaw, "complete": False} if flaw else {"problem": "No run was reported."}


def _results(visit: Path) -> Row:
    summary = read_record(visit / SUMMARY, channels=list, holds=list, trips=list)
    channels = summary["channels"]
    try:
        return {key: summary.get(key) for key in _COPIED} | {
            **_completeness(visit, summary),
            "bursts": sum(each["bursts"] for each in channels),
            "highest_ma": max(each["highest_ma"] for each in channels),
            "charge_mc": round(sum(each["charge_mc"] for each in channels), 3),
            "holds": len(summary["holds"]),
            "trips": len(summary["trips"]),
        }
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(visit / SUMMARY, "its channels are damaged", "Delete it") from error


def _completeness(visit: Path, summary: dict[str, Any]) -> Row:
    """The summaries of the first release do not say, so their logs must."""
    if "complete" in summary:
        return {"complete": summary["complete"], "problem": summary.get("why_incomplete")}
    if not (visit / LOG).exists():
        return {}
    flaw = _why_incomplete(visit / LOG)
    return {"complete": flaw is None, "problem": flaw}


def _why_incomplete(path: Path) -> str | None:
    try:
        return _judged(path, path.stat().st_mtime_ns)
    except OSError as error:
        raise unreadable(path, error) from error


@cache
def _judged(path: Path, _changed_ns: int) -> str | None:
    """Read each version of a log once."""
    log = parse_log(path.read_bytes(), path)
    if log.used_boots:
        return run_from_log(log, "").why_incomplete
    return f"The log is incomplete: {'; '.join(log.damage)}." if log.damage else None


def _was_armed(log: Log) -> bool:
    return any(state.fields[0] != IDLE for boot in log.boots for state in boot.of_kind(wire.STATE))


def _armed_s(log: Log) -> float:
    armed = [
        boot.elapsed_ms[np.isin(boot.setting(wire.STATE), (RUNNING, HELD))] for boot in log.boots
    ]
    return int(np.concatenate(armed).sum()) / 1000


def _marker_blocks(run: Run, markers: list[dict[str, Any]]) -> list[Block]:
    times_s = {
        command.fields[2]: start_s + command.time_ms / 1000
        for boot, start_s in zip(run.log.boots, run.boot_times_s, strict=True)
        for command in boot.of_kind(wire.COMMAND)
        if command.fields[:2] == (records.MARK, records.MARK_EVENT)
    }
    lines = [
        (each["number"], number(times_s.get(each["number"])), each["note"]) for each in markers
    ]
    return [Heading("Markers"), Table(("Marker", "Time (s)", "Note"), lines)] if lines else []
