"""Logs, from their pages up to a run's summary."""

import binascii
import random
from functools import cache

from endurance.body import Wild
from fuzz.inputs import MODES, as_file, profile_of
from stimcore.wire import log
from stimloop.bench.rigs import rig_for
from stimloop.bench.runtimes import CPython
from stimloop.bench.scenario import Scenario
from stimloop.files import read_recording
from stimloop.files.log import parse_log
from stimloop.report.run import summarise
from stimloop.run import run_from_log
from stimloop.verification import verify


def logs(data: bytes) -> None:
    """Read, verify and summarise a log. The first byte says how much of it is made sound.

    The rest is the file itself, or the payload of sound pages, or what follows a mode's header.
    """
    choice, content = sum(data[:1]) % (2 + len(MODES)), data[1:]
    if choice:
        content = paged(_real_log(MODES[choice - 2])[0] + content if choice > 1 else content)
    with as_file(content) as path:
        verify(path)
        read = parse_log(content)
        if any(len(boot.time_ms) for boot in read.boots):
            summarise(run_from_log(read, ""))
        read_recording(path)


def paged(stream: bytes) -> bytes:
    pages = []
    for count, at in enumerate(range(0, len(stream), log.PAYLOAD_BYTES)):
        payload = stream[at : at + log.PAYLOAD_BYTES]
        tail = bytes([log.NEXT_PAGE if count else log.FIRST_PAGE, len(payload), count % 256])
        crc = binascii.crc_hqx(payload + tail, 0).to_bytes(2)
        pages.append(payload.ljust(log.PAYLOAD_BYTES, b"\xff") + tail + crc)
    return b"".join(pages)


@cache
def _real_log(variant: str) -> tuple[bytes, bytes]:
    """Return the header and the records of a short run."""
    profile = profile_of(variant)
    body = Wild(rig_for(profile).signals(profile), random.Random(0))
    scenario = Scenario(profile, body, 3.0 if profile["mode"] == "cycling" else 1.0)
    bench = scenario.set_up()
    body.wire_up(bench)
    bench.run(CPython())
    content = bench.log()
    pages = [content[at : at + log.PAGE_BYTES] for at in range(0, len(content), log.PAGE_BYTES)]
    stream = b"".join(page[: page[log.PAYLOAD_BYTES + 1]] for page in pages)
    end = stream.index(b"\n") + 1
    return stream[:end], stream[end:]


def log_seeds() -> list[bytes]:
    seeds = []
    for index, (header, rest) in enumerate(map(_real_log, MODES)):
        seeds += [bytes([2 + index]) + rest[:size] for size in (60, 250, len(rest))]
        seeds += [b"\0" + paged(header + rest[:60]), b"\1" + header + rest[:60]]
    return seeds
