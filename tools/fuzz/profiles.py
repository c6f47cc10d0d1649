"""Profiles, as TOML on the host and as JSON on the board."""

import json

from endurance.profiles import VARIANTS, ordinary
from fuzz.inputs import as_file
from stimcore import records
from stimcore.engine import Engine
from stimcore.profile import read, validate
from stimloop import starters
from stimloop.files.profile import load_profile


def profiles(data: bytes) -> None:
    """Whatever is accepted must pass again as a board's JSON, and make an engine."""
    with as_file(data) as path:
        Engine(validate(json.loads(json.dumps(load_profile(path)))))


def profile_seeds() -> list[bytes]:
    """Without their comments, where most mutations would be wasted."""
    files = [starters.content_of(name).splitlines() for name in starters.names()]
    return [b"\n".join(line.partition(b"#")[0] for line in lines) for lines in files]


def stored_profiles(data: bytes) -> None:
    """The board's own reading of a profile. What it accepts, an engine must run on."""
    try:
        profile, inputs, _ = read(data)
    except (ValueError, RecursionError):
        return
    engine, sample = Engine(profile), records.Sample(len(inputs))
    sample.elapsed_ms = 10
    for sample.command in (records.START, *[records.NO_COMMAND] * 12):
        sample.values[:] = [value + 1 for value in sample.values]
        engine.step(sample)


def stored_profile_seeds() -> list[bytes]:
    return [json.dumps(ordinary(each), separators=(",", ":")).encode() for each in VARIANTS]
