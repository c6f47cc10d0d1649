"""The command that tunes a ride on a simulated body."""

from pathlib import Path
from typing import Annotated

import typer

from stimloop.cli import options
from stimloop.cli.progress import progress_bar


def tune(
    profile: options.ProfilePath,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write the tuned profile.")],
    body: Annotated[
        str | None, typer.Option(metavar="FILE.py:CLASS", help="Your own model of a rider.")
    ] = None,
    seconds: Annotated[
        float, typer.Option(metavar="N", help="The length of each trial ride.")
    ] = 45,
) -> None:
    """Find the windows and delay that hold a simulated rider's cadence with the least charge."""
    from stimloop.modes.cycling import tuning

    with progress_bar("Tuning") as progress:
        found = tuning.tune(profile, out, body=body, seconds=seconds, progress=progress)
    for channel in found.profile["channel"]:
        print(f"{channel['muscle']}: {channel['on_percent']:g} to {channel['off_percent']:g} %")
    print(f"muscle_delay_ms: {found.profile['cycling']['muscle_delay_ms']}")
    before = f"{found.before.charge_mc:.3f} mC" if found.before.holds_cadence else "no steady ride"
    print(f"Charge per turn: {found.after.charge_mc:.3f} mC. Before: {before}.")
    if found.after.effort > tuning.MOST_EFFORT:
        print(f"The ride takes {found.after.effort:.0%} of the range of current: little is spare.")
    print(f"Wrote {out}, after {found.rides} simulated rides. It fits a model, not yet a person.")
