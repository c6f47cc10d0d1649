"""The summary and the report of a run, in any mode."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from stimcore import RELEASE
from stimcore.wire import log as wire
from stimloop.files.output import write_json
from stimloop.files.profile import profile_text
from stimloop.files.run import Breach, Run, Stop
from stimloop.model.explain import explain
from stimloop.report.mode_report import ModeReport
from stimloop.report.page import (
    Block,
    Facts,
    Heading,
    Listing,
    Note,
    Plot,
    Table,
    number,
    write_page,
)
from stimloop.report.plots import COLOURS, GREY, ORANGE, literal, new_figure, thinned


def write_results(
    folder: Path, run: Run, mode: ModeReport, remarks: Sequence[Block] = ()
) -> dict[str, Any]:
    """Write summary.json and report.html, and return the summary."""
    summary = summarise(run, mode)
    write_json(folder / "summary.json", summary)
    title = ": ".join(filter(None, [mode.title, run.profile["participant"]]))
    blocks = [
        *_verdict(run),
        Facts(_tiles(summary, mode.tiles(summary))),
        *remarks,
        *mode.blocks(run, summary),
        Heading("Current and charge"),
        *([_current_plot(run)] if len(run.pulses) else []),
        _channel_table(summary),
        Heading("Holds and trips"),
        _stop_table(run),
        Heading("Settings"),
        Listing("The whole profile, with its defaults", profile_text(run.profile)),
    ]
    write_page(folder / "report.html", title, run.origin, blocks)
    return summary


def summarise(run: Run, mode: ModeReport) -> dict[str, Any]:
    skipped = [boot.note(wire.NOTE_SKIPPED) for boot in run.log.boots]
    states = [record for boot in run.log.boots for record in boot.of_kind(wire.STATE)]
    return {
        "release": RELEASE,
        "origin": run.origin,
        "complete": run.why_incomplete is None,
        "why_incomplete": run.why_incomplete,
        "which_boots": run.which_boots,
        "mode": run.profile["mode"],
        "participant": run.profile["participant"],
        "duration_s": round(float(run.time_s[-1] - run.time_s[0]), 3),
        "highest_intensity_percent": max((state.fields[3] for state in states), default=0),
        "pulses": len(run.pulses),
        "skipped_pulses": sum(note.fields[1] for note in skipped if note),
        "channels": [_channel_summary(run, channel) for channel in run.profile["channel"]],
        "trips": [_stop_summary(stop) for stop in run.trips],
        "holds": [_stop_summary(stop) for stop in run.holds],
        "breaches": run.breaches and [_breach_summary(breach) for breach in run.breaches],
        **mode.summary(run),
    }


def muscle_label(muscle: str) -> str:
    name, _, side = muscle.rpartition("_")
    return f"{side.capitalize()} {name.replace('_', ' ')}"


def _channel_summary(run: Run, channel: dict[str, Any]) -> dict[str, Any]:
    pulses = run.pulses.on(channel["number"])
    return {
        "channel": channel["number"],
        "muscle": channel["muscle"],
        "pulses": len(pulses),
        "bursts": len(pulses.bursts()),
        "highest_ma": float(pulses.current_ma.max(initial=0)),
        "charge_mc": round(float(pulses.charge_mc.sum()), 3),
    }


def _stop_summary(stop: Stop) -> dict[str, Any]:
    return {
        "time_s": round(stop.time_s, 3),
        "reason": stop.reason,
        "duration_s": round(stop.end_s - stop.time_s, 3),
        "message": _in_words(stop),
    }


def _breach_summary(breach: Breach) -> dict[str, Any]:
    return {
        "time_s": round(breach.time_s, 3),
        "invariant": breach.invariant,
        "message": breach.what,
    }


def _in_words(stop: Stop) -> str:
    cause, remedy = explain(stop.reason)
    return (
        f"{cause.removesuffix('.')} ({stop.culprit}). {remedy}"
        if stop.culprit
        else f"{cause} {remedy}"
    )


def _verdict(run: Run) -> list[Block]:
    notes: list[Block] = [Note(run.why_incomplete, "warning")] if run.why_incomplete else []
    notes += [
        Note(f"Tripped at {trip.time_s:.1f} s. {_in_words(trip)}", "warning") for trip in run.trips
    ]
    notes += [
        Note(f"The invariant of {invariant} was broken at {time_s:.2f} s: {what}.", "warning")
        for time_s, invariant, what in run.breaches or ()
    ]
    if not len(run.pulses):
        notes.append(Note("No pulse was delivered.", "warning"))
    notes = notes or [Note("The run ended without a trip.", "good")]
    if run.which_boots:  # ahead of any verdict, which is of these boots alone
        notes.insert(bool(run.why_incomplete), Note(run.which_boots, "warning"))
    return notes


def _tiles(summary: dict[str, Any], of_mode: list[tuple[str, str]]) -> list[tuple[str, str]]:
    minutes, seconds = divmod(round(summary["duration_s"]), 60)
    channels = summary["channels"]
    return [
        ("Duration", f"{minutes}:{seconds:02} min"),
        *of_mode,
        ("Highest current", f"{max(channel['highest_ma'] for channel in channels):g} mA"),
        ("Charge", number(sum(channel["charge_mc"] for channel in channels), 1, "mC")),
        ("Holds, trips", f"{len(summary['holds'])}, {len(summary['trips'])}"),
    ]


def _current_plot(run: Run) -> Plot:
    figure, (current, charge) = new_figure(2, 1, 4.2, sharex=True)
    for colour, channel in zip(COLOURS, run.profile["channel"], strict=False):
        pulses = run.pulses.on(channel["number"])
        label = literal(muscle_label(channel["muscle"]))
        current.plot(*thinned(pulses.time_s, pulses.current_ma), ".", color=colour, ms=2.5)
        total_mc = np.cumsum(pulses.charge_mc)
        charge.plot(*thinned(pulses.time_s, total_mc), color=colour, label=label)
    spans = [(hold.time_s, hold.end_s - hold.time_s) for hold in run.holds]
    gaps = [(start_s, end_s - start_s) for start_s, end_s in run.gaps_s]
    for axes in (current, charge):
        whole_height = {"transform": axes.get_xaxis_transform(), "linewidth": 0}
        axes.broken_barh(spans, (0, 1), color=GREY, alpha=0.2, **whole_height)
        axes.broken_barh(
            gaps, (0, 1), facecolor="none", edgecolor=ORANGE, hatch="//", **whole_height
        )
        for trip in run.trips:
            axes.axvline(trip.time_s, color=ORANGE, linestyle="--")
    current.set(ylabel="Current (mA)", ylim=(0, 1.1 * run.pulses.current_ma.max()))
    charge.set(ylabel="Charge (mC)", xlabel="Time (s)", xlim=run.time_s[[0, -1]], ylim=(0, None))
    charge.legend(loc="upper left", frameon=False, ncols=2)
    caption = (
        "The current of each pulse, and the charge so far, counting one phase of each. "
        "Holds are shaded, and a dashed line marks a trip."
    )
    return Plot(figure, caption + (" Gaps in the log are hatched." if gaps else ""))


def _channel_table(summary: dict[str, Any]) -> Table:
    rows = [
        (
            channel["channel"],
            muscle_label(channel["muscle"]),
            channel["bursts"],
            channel["pulses"],
            f"{channel['highest_ma']:g}",
            number(channel["charge_mc"]),
        )
        for channel in summary["channels"]
    ]
    header = ("Channel", "Muscle", "Bursts", "Pulses", "Highest (mA)", "Charge (mC)")
    caption = (
        f"Intensity up to {summary['highest_intensity_percent']} %. "
        f"Pulses skipped because the stimulator or the board was late: {summary['skipped_pulses']}."
    )
    return Table(header, rows, caption)


def _stop_table(run: Run) -> Block:
    if not run.stops:
        return Note(
            "There are none in what is left of the log."
            if run.why_incomplete
            else "There were none."
        )
    rows = [
        (
            number(stop.time_s, 2),
            "Trip" if stop.tripped else f"Hold, {stop.end_s - stop.time_s:.2f} s",
            _in_words(stop),
        )
        for stop in run.stops
    ]
    caption = "A hold ends by itself, with a new ramp. After a trip, someone must start again."
    return Table(("Time (s)", "What", "Why, and what to do"), rows, caption)
