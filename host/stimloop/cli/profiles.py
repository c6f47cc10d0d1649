"""Commands that write, check and calibrate profiles."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from stimloop import starters
from stimloop.cli import options
from stimloop.errors import InputError


def init(
    mode: Annotated[str, typer.Argument(metavar="MODE", help=", ".join(starters.names()))],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where to write it.", show_default="MODE.toml"),
    ] = None,
) -> None:
    """Write a commented profile to start from."""
    from stimloop.output import replace_file

    content = starters.path_of(mode).read_bytes()
    out = out or Path(f"{mode}.toml")
    if out.exists():
        raise InputError(out, "this exists already", "Name another file with --out")
    replace_file(out, content)
    print(f"Wrote {out}. Try it with: stimloop sim {shlex.quote(str(out))} --out run")


def check(profile: options.ProfilePath) -> None:
    """Check a profile as the board would, and show what it allows."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    from stimcore.devices import MODELS
    from stimcore.profile import least_area_cm2
    from stimloop.files.profile import load_profile

    settings = load_profile(profile)
    stimulator, limits = settings["stimulator"], settings["limits"]
    table = Table("Channel", "Muscle", "Current", "Width", "Least electrode", box=box.SIMPLE_HEAD)
    for channel in settings["channel"]:
        table.add_row(
            str(channel["number"]),
            channel["muscle"],
            f"{channel['min_ma']:g}-{channel['max_ma']:g} mA",
            f"{channel['width_us']} µs",
            f"{least_area_cm2(channel, stimulator['frequency_hz'])} cm²",
        )
    whose = f" for {settings['participant']}" if settings["participant"] else ""
    device = f"{MODELS[stimulator['model']].label} at {stimulator['frequency_hz']} Hz"
    print(f"{profile} is valid: {settings['mode']}{whose}, on a {device}.")
    Console(markup=False, emoji=False, highlight=False).print(table)
    print(
        f"Current climbs by at most {limits['ramp_ma_per_s']:g} mA/s. A burst lasts at most "
        f"{limits['max_burst_ms'] / 1000:g} s and a run at most {limits['max_run_min']} min."
    )


def calibrate(
    profile: options.ProfilePath,
    recording: Annotated[
        Path, typer.Option("--from", metavar="RECORDING", help="A recording of the person.")
    ],
    columns: options.Map = None,
    rate_hz: options.Rate = None,
) -> None:
    """Fit a profile to a person. It is rewritten in place and keeps its comments."""
    from stimloop import calibration

    mapping = options.mapping(columns)
    for finding in calibration.calibrate(profile, recording, mapping=mapping, rate_hz=rate_hz):
        print(finding)
    print(f"Updated {profile}.")
