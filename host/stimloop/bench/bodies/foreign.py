"""Somebody else's body: load it from a file, and name what it does wrong."""

import importlib.util
import math
import sys
import traceback
from collections.abc import Mapping, Sequence
from importlib.machinery import SourceFileLoader
from numbers import Real
from pathlib import Path

from stimloop.model.body import Body, Pulse
from stimloop.model.errors import InputError

_RATES_HZ = range(10, 100_001)


class CheckedBody:
    """Passes a body through, and turns its mistakes into messages."""

    def __init__(self, body: Body, needed: Sequence[str], source: str) -> None:
        rate_hz = getattr(body, "rate_hz", None)
        if rate_hz not in _RATES_HZ:
            remedy = f"Give it a whole number from {_RATES_HZ[0]} to {_RATES_HZ[-1]}"
            raise InputError(source, f"the body's rate_hz is {rate_hz!r}", remedy)
        self.rate_hz = int(body.rate_hz)
        self.body = body
        self._source = source
        self._needed = needed
        self._names: list[str] = []

    def advance(self, time_s: float, pulses: Sequence[Pulse]) -> Mapping[str, float]:
        try:
            signals = self.body.advance(time_s, pulses)
        except Exception as error:
            raise _failure(self._source, error, f"advance failed at {time_s:g} s") from error
        if not isinstance(signals, Mapping):
            raise self._wrong(time_s, f"returned {type(signals).__name__}, not a mapping")
        self._names = self._names or [*dict.fromkeys([*signals, *self._needed])]
        for name in self._names:
            value = signals.get(name)
            if value is None:
                raise self._wrong(time_s, f"returned no {name}")
            if not isinstance(value, float | Real):
                raise self._wrong(time_s, f"returned {value!r} for {name}")
            if name in self._needed and not math.isfinite(value):
                raise self._wrong(time_s, f"returned {value} for {name}")
        return signals

    def _wrong(self, time_s: float, what: str) -> InputError:
        remedy = f"Return the same signals each time, as numbers, with {', '.join(self._needed)}"
        return InputError(self._source, f"advance {what}", remedy, f"at {time_s:g} s")


def load_body(spec: str) -> Body:
    """Run the file of FILE.py:CLASS, and make the class."""
    file, _, name = spec.rpartition(":")
    if not file or not name.isidentifier():
        raise InputError(spec, "this is not FILE.py:CLASS", "Write it like --body rider.py:Rider")
    path = Path(file)
    if not path.is_file():
        raise InputError(path, "no such file", "Check the name and the folder")
    loader = SourceFileLoader(f"stimloop_body_{path.stem}", file)
    module_spec = importlib.util.spec_from_file_location(loader.name, file, loader=loader)
    assert module_spec is not None
    module = sys.modules[loader.name] = importlib.util.module_from_spec(module_spec)
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)  # for the files beside it
    try:
        loader.exec_module(module)
        body: Body | None = getattr(module, name)() if hasattr(module, name) else None
    except Exception as error:
        raise _failure(file, error, f"{name} could not be made") from error
    if body is None:
        classes = [key for key, value in vars(module).items() if hasattr(value, "advance")]
        remedy = f"Use {' or '.join(classes)}" if classes else "Define it, with an advance method"
        raise InputError(path, f"there is no class {name}", remedy)
    return body


def _failure(source: str, error: Exception, what: str) -> InputError:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if Path(frame.filename).name == Path(source).name]
    cause = f"{what}: {type(error).__name__}: {error}"
    return InputError(source, cause, "Correct the body", f"line {lines[-1]}" if lines else None)
