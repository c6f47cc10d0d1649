"""A ride: the thighs with their bursts, where in the cycle each muscle worked, and cadence."""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy.signal import find_peaks

from stimloop.report.page import Block, Heading, Note, Plot, number
from stimloop.report.plots import COLOURS, GREY, INK, literal, new_figure, thinned
from stimloop.report.run import muscle_label
from stimloop.run import Floats, Run

TITLE = "Cycling"

_LEAST_SWING_DEG = 8.0
_LONGEST_TURN_S = 6.0
_CLOSE_UP_S = 12.0


def summary(run: Run) -> dict[str, Any]:
    _, cadence_rpm = _turns(run)
    median_rpm = round(float(np.median(cadence_rpm)), 2) if len(cadence_rpm) else None
    return {"turns": len(cadence_rpm), "median_cadence_rpm": median_rpm}


def tiles(summary: dict[str, Any]) -> list[tuple[str, str]]:
    cadence = number(summary["median_cadence_rpm"], 1, "rpm")
    return [("Turns", str(summary["turns"])), ("Median cadence", cadence)]


def blocks(run: Run, summary: dict[str, Any]) -> list[Block]:
    thighs: list[Block] = [Heading("Thighs and bursts"), _thigh_plot(run)]
    if not summary["turns"]:
        advice = "The thighs make no turns. Are their angles in degrees, and not in radians?"
        return [*thighs, Note(advice, "warning")]
    return [*thighs, Heading("Windows"), _window_plot(run), Heading("Cadence"), _cadence_plot(run)]


def _sides(run: Run) -> list[str]:
    return [side for side in ("left", "right") if f"thigh_{side}_deg" in run.signals]


def _peaks(angle_deg: Floats) -> Any:
    return find_peaks(angle_deg, prominence=_LEAST_SWING_DEG, wlen=5000)[0]


def _turns(run: Run) -> tuple[Floats, Floats]:
    """Return when each turn ended, and its cadence."""
    peaks_s = run.time_s[_peaks(run.signals[f"thigh_{_sides(run)[-1]}_deg"])]
    periods_s = np.diff(peaks_s)
    whole = periods_s < _LONGEST_TURN_S
    return peaks_s[1:][whole], 60 / periods_s[whole]


def _phase_percent(run: Run, side: str, at_s: Floats) -> Floats:
    """Return the phase that the whole recording shows, by the cosine law between peaks."""
    angle_deg = run.signals[f"thigh_{side}_deg"]
    phase = np.full(len(angle_deg), np.nan)
    peaks = _peaks(angle_deg)
    for first, last in pairwise(peaks):
        low = first + int(np.argmin(angle_deg[first:last]))
        for start, end, offset in ((first, low, 0), (low, last, 50)):
            share = (angle_deg[start:end] - angle_deg[start]) / (angle_deg[end] - angle_deg[start])
            phase[start:end] = offset + 50 / np.pi * np.arccos(np.clip(1 - 2 * share, -1, 1))
    found: Floats = phase[np.searchsorted(run.time_s, at_s).clip(max=len(phase) - 1)]
    return found[np.isfinite(found)]


def _thigh_plot(run: Run) -> Plot:
    sides = _sides(run)
    figure, grid = new_figure(
        len(sides), 2, 1 + 1.7 * len(sides), squeeze=False, sharey="row", sharex="col"
    )
    first_s, last_s = run.time_s[0], run.time_s[-1]
    middle_s = np.median(run.pulses.time_s) if len(run.pulses) else (first_s + last_s) / 2
    starts_s = (first_s, max(first_s, min(middle_s, last_s - _CLOSE_UP_S / 2)))
    for row, side in zip(grid, sides, strict=True):
        angle_deg = run.signals[f"thigh_{side}_deg"]
        for axes, start_s, length_s in zip(
            row, starts_s, (_CLOSE_UP_S, _CLOSE_UP_S / 2), strict=True
        ):
            shown = (run.time_s >= start_s) & (run.time_s <= start_s + length_s)
            axes.plot(*thinned(run.time_s[shown], angle_deg[shown]), color=GREY, linewidth=1)
            for colour, channel in zip(COLOURS, run.profile["channel"], strict=False):
                if channel["muscle"].endswith(side):
                    at_s = run.pulses.on(channel["number"]).time_s
                    at_s = at_s[(at_s >= start_s) & (at_s <= start_s + length_s)]
                    on_curve = np.interp(at_s, run.time_s, angle_deg)
                    label = literal(muscle_label(channel["muscle"])) if axes is row[0] else None
                    axes.plot(at_s, on_curve, ".", color=colour, ms=4, label=label)
        row[0].set_ylabel(f"{side.capitalize()} thigh (°)")
    grid[0, 0].set_title("The start")
    grid[0, 1].set_title("Mid-ride")
    figure.supxlabel("Time (s)", size="medium")
    figure.legend(loc="outside upper center", ncols=4, frameon=False, markerscale=3)
    return Plot(figure, "Larger angles are more extended. Each dot is one pulse.")


def _window_plot(run: Run) -> Plot:
    sides = _sides(run)
    figure, grid = new_figure(1, len(sides), 3.9, squeeze=False, subplot_kw={"polar": True})
    edges = np.linspace(0, 100, 51)
    for axes, side in zip(grid[0], sides, strict=True):
        ring = 1.0
        for colour, channel in zip(COLOURS, run.profile["channel"], strict=False):
            if not channel["muscle"].endswith(side):
                continue
            phases = _phase_percent(run, side, run.pulses.on(channel["number"]).time_s)
            counts = np.histogram(phases, edges)[0]
            heights = 0.8 * counts / max(counts.max(), 1)
            label = literal(muscle_label(channel["muscle"]))
            axes.bar(
                _radians(edges[:-1]),
                heights,
                _radians(2),
                ring,
                align="edge",
                color=colour,
                label=label,
            )
            if channel["on_percent"] is not None:
                length = (channel["off_percent"] - channel["on_percent"]) % 100
                arc = _radians(channel["on_percent"] + np.linspace(0, length))
                axes.plot(arc, np.full_like(arc, ring - 0.06), color=INK, linewidth=2)
            ring += 1
        axes.set(theta_zero_location="N", theta_direction=-1, yticks=[], ylim=(0, ring))
        axes.set_xticks(
            _radians(np.arange(0, 100, 25)), ["0 %, extended", "25", "50 %, flexed", "75"]
        )
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    caption = (
        "Where in each leg's cycle the pulses fell, clockwise. The dark arc is the window as set; "
        f"pulses are meant to run {run.profile['cycling']['muscle_delay_ms']} ms ahead of it."
    )
    return Plot(figure, caption)


def _radians(percent: Any) -> Any:
    return percent * np.pi / 50


def _cadence_plot(run: Run) -> Plot:
    figure, axes = new_figure(height_in=2.3)
    ends_s, cadence_rpm = _turns(run)
    axes.plot(*thinned(ends_s, cadence_rpm), ".", color=INK, ms=4)
    axes.set(xlabel="Time (s)", ylabel="Cadence (rpm)", xlim=run.time_s[[0, -1]])
    axes.set_ylim(0, 1.15 * cadence_rpm.max())
    return Plot(figure, "The cadence of each turn, from one peak of extension to the next.")
