"""Logs, from their pages up to a run's summary."""

import binascii
import json
import random
from functools import cache

from endurance.body import Wild
from fuzz.inputs import MODES, as_file, profile_of
from stimcore.wire import log
from stimloop.bench.runtimes import CPython
from stimloop.files import read_recording
from stimloop.files.log import parse_log
from stimloop.files.log_pages import STREAM_PAGE, sort_pages
from stimloop.files.run import run_from_log
from stimloop.modes import mode_of
from stimloop.modes.rig import rig_for
from stimloop.modes.scenario import Scenario
from stimloop.report.run import summarise
from stimloop.workflows.verification import verify

_BODY_BYTES = log.PAYLOAD_BYTES - 2


def logs(data: bytes) -> None:
    """Read, verify and summarise a log. The first byte says how much of it is made sound.

    The rest is the file itself, a format 1 header, or the records of a mode in either format.
    """
    choice, content = sum(data[:1]) % (2 + 2 * len(MODES)), data[1:]
    if choice == 1:
        content = format_1(content, b"")
    elif choice:
        mode, newer = divmod(choice - 2, 2)
        header_pages, header, tag, _ = _real_log(MODES[mode])
        if newer:
            bodies = (content[at : at + _BODY_BYTES] for at in range(0, len(content), _BODY_BYTES))
            first = len(header_pages) // log.PAGE_BYTES
            pages = (page(tag + body, log.RECORD_PAGE, n) for n, body in enumerate(bodies, first))
            content = header_pages + b"".join(pages)
        else:
            content = format_1(header, content)
    with as_file(content) as path:
        verify(path)
        read = parse_log(content)
        if read.used_boots:
            run = run_from_log(read, "")
            summarise(run, mode_of(run.profile).report)
        read_recording(path)


def page(payload: bytes, kind: int, number: int) -> bytes:
    tail = bytes([kind, len(payload), number % 256])
    crc = binascii.crc_hqx(payload + tail, 0).to_bytes(2)
    return payload.ljust(log.PAYLOAD_BYTES, b"\xff") + tail + crc


def format_1(header: bytes, records: bytes) -> bytes:
    stream = log.MAGIC + b"\1" + header + b"\n" + records
    return b"".join(
        page(stream[at : at + log.PAYLOAD_BYTES], STREAM_PAGE if at else log.HEADER_PAGE, number)
        for number, at in enumerate(range(0, len(stream), log.PAYLOAD_BYTES))
    )


@cache
def _real_log(variant: str) -> tuple[bytes, bytes, bytes, bytes]:
    """Return a short run's header pages, its header, its tag, and its fullest page of records."""
    profile = profile_of(variant)
    body = Wild(rig_for(profile).signals(profile), random.Random(0))
    scenario = Scenario(profile, body, 3.0 if profile["mode"] == "cycling" else 1.0)
    bench = scenario.set_up()
    body.wire_up(bench)
    bench.run(CPython())
    content = bench.log()
    pages = [each for each in sort_pages(content).boots[0] if each.kind == log.RECORD_PAGE]
    header = json.dumps(parse_log(content).boots[0].header).encode()
    fullest = max((each.body for each in pages), key=len)
    return content[: pages[0].offset], header, pages[0].payload[:2], fullest


def log_seeds() -> list[bytes]:
    seeds = []
    for mode, (header_pages, header, _, body) in enumerate(map(_real_log, MODES)):
        seeds += [b"\0" + header_pages, b"\1" + header, bytes([2 + 2 * mode]) + b"\x14\0\0" * 20]
        seeds += [bytes([3 + 2 * mode]) + body[:size] for size in (60, len(body))]
    return seeds
