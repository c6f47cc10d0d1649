"""The Biometrics DataLOG's own files: a text header, then each channel's 16-bit samples in turn.

We have no specification. The constants come from comparing a file with its text export, so
whatever that file did not show is refused.
"""

import re
from datetime import datetime
from pathlib import Path

import numpy as np

from stimloop.files import limits
from stimloop.files.formats.opensignals import emg_stem
from stimloop.files.table import Column, Table
from stimloop.model.errors import InputError

BASE_RATE_HZ = 2000
FULL_SCALE_COUNTS = 4000
MOST_HEADER_BYTES = 16_384
GONIOMETER = "####"
CHANNEL = re.compile(r"Channel \d+=(\d+) (\d+) \d+ (\d+) 0 (-?\d) (.*?)\r\nTitle=(.*?)\r\n")
MOMENT = re.compile(r"(?:Start|End)=\S+ (\d+:\d+:\d+)")


def read(path: Path) -> list[Table]:
    limits.check_size(path, 0, path.stat().st_size // 2)
    text, _, samples = path.read_bytes().partition(b"\x1a")
    header = text[:MOST_HEADER_BYTES].decode("latin-1")
    channels = CHANNEL.findall(header)
    start, end = (datetime.strptime(moment, "%H:%M:%S") for moment in MOMENT.findall(header))
    lengths_s = [int(count) * int(divisor) / BASE_RATE_HZ for count, divisor, *_ in channels]
    if (
        len(channels) != header.count("\nChannel ")
        or len(samples) != 2 * sum(int(count) for count, *_ in channels)
        or any(abs(length_s - (end - start).seconds) > 2 for length_s in lengths_s)
    ):
        cause = "this DataLOG file is cut short, or has a layout that is not known"
        raise InputError(path, cause, "Export it as text from the Biometrics software")
    counts = np.frombuffer(samples, "<i2")
    tables: dict[str, Table] = {}
    for count, divisor, full_scale, exponent, unit, title in channels:
        own, counts = np.split(counts, [int(count)])
        values = own * (int(full_scale) * 10.0 ** int(exponent) / FULL_SCALE_COUNTS)
        stem = emg_stem(title) if unit == "mV" else ""
        table = tables.setdefault(f"{count} {divisor}", Table([], BASE_RATE_HZ / int(divisor)))
        table.columns.append(Column(title, values, "deg" if unit == GONIOMETER else unit, stem))
    return list(tables.values())
