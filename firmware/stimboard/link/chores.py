"""Requests that take long or need memory. This loads, and they run, only while disarmed.

No step is made while a chore runs, so nothing can arm the board under it.
"""

import json

from stimboard.drivers.recorder import PAGES_PER_BLOCK
from stimboard.link import storage
from stimboard.loop import PROFILE_FILE, WATCHDOG_MS
from stimcore import const, load, reasons
from stimcore.profile import validate
from stimcore.settings.wiring import check_chip
from stimcore.wire import link as wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimboard.link import Link
    from stimboard.link.session import Request, Session

MOST_PROFILE_BYTES = const(8192)

_CHORE_MS = const(30_000)  # for the watchdog
_LAST_WORDS_MS = const(300)
_PAUSE_MS = const(10)


def perform(link: "Link", session: "Session", request: "Request") -> None:
    kind, target, argument, data = request[2:]
    link.port.watchdog(_CHORE_MS)
    try:
        answer = _CHORES[kind](link, session, target, argument, data)
    except (ValueError, TypeError, LookupError, OSError, MemoryError) as error:
        session.reply(wire.INVALID, json.dumps(str(error)))
    else:
        session.reply(wire.DONE, json.dumps(answer))
        if kind in (wire.SAVE, wire.ERASE):
            restart(link, session)
    link.port.watchdog(WATCHDOG_MS)


def keep_in_touch(link: "Link", session: "Session") -> None:
    """Send a reading from within a long chore, so that the host knows that the board lives.

    The host waits for a later time than the last, and the loop that keeps the time stands still.
    """
    link.now_ms = (link.now_ms + _PAUSE_MS) & wire.TIME_MASK
    session.send()
    session.telemetry.tend(link.now_ms)


def restart(link: "Link", session: "Session") -> None:
    for _ in range(_LAST_WORDS_MS // _PAUSE_MS):
        session.send()
        link.port.clock.sleep_us(1000 * _PAUSE_MS)
    link.port.restart()


def _upload(link: "Link", session: "Session", offset: int, _: int, data: bytes) -> None:
    if offset == 0:
        session.upload = b""
    if offset != len(session.upload) or offset + len(data) > MOST_PROFILE_BYTES:
        raise ValueError("the profile is too long, or a piece is missing")
    session.upload += data


def _save(link: "Link", session: "Session", size: int, checked: int, _: bytes) -> None:
    """A cut between the two files leaves a whole profile, at worst unchecked."""
    port, content = link.port, session.upload
    session.upload = b""
    if len(content) != size:
        raise ValueError("a piece of the profile is missing")
    port.collect_garbage()  # checking a profile takes more of the heap than anything else
    check_chip(validate(json.loads(content)), port.chip)
    link.loop.recorder.flush()
    link.refusal = link.refusal or reasons.NOT_CHECKED  # should the saving fail half-way
    port.write_file(PROFILE_FILE, content)
    port.write_file(storage.CHECKED_FILE, port.digest(PROFILE_FILE) if checked else b"")


def _erase(link: "Link", session: "Session", fetched_pages: int, _a: int, _b: bytes) -> None:
    """Erase from the end, so that a cut leaves a shorter log and room after it."""
    recorder = link.loop.recorder
    recorder.flush()
    if fetched_pages != recorder.next_page:
        raise ValueError("the log has grown since it was fetched")
    recorder.recording = False
    for block in range((fetched_pages - 1) // PAGES_PER_BLOCK, -1, -1):
        link.port.watchdog(_CHORE_MS)
        recorder.erase_block(block)
        keep_in_touch(link, session)


def _peek(link: "Link", _s: "Session", position: int, register: int, _: bytes) -> "list[int]":
    bno055, profile = load("stimboard.drivers.bno055"), link.loop.profile
    name = link.loop.sensor_names[position]
    words = bno055.words(4)
    if not bno055.connect(link.port, profile, name).read(register, words):
        raise OSError("sensor " + name + " does not answer")
    return list(words)


def _tune(link: "Link", _s: "Session", position: int, _: int, data: bytes) -> None:
    front_end = getattr(link.loop.senses, "front_end", None)
    if front_end is None:
        raise ValueError("this mode has no EMG inputs")
    link.refusal = link.refusal or reasons.NOT_CHECKED  # the inputs no longer follow the profile
    front_end.set(position, *json.loads(data))


def _measure(link: "Link", session: "Session", _a: int, _b: int, part: bytes) -> object:
    return load("stimboard.link.selftest").measure(link, session, part.decode())


_CHORES = {
    wire.UPLOAD: _upload,
    wire.SAVE: _save,
    wire.ERASE: _erase,
    wire.PEEK: _peek,
    wire.TUNE: _tune,
    wire.MEASURE: _measure,
}
