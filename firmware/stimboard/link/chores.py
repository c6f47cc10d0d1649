"""Requests that take long or need memory. This loads, and they run, only while disarmed.

No step is made while a chore runs, so nothing can arm the board under it.
"""

import json
from array import array

from stimboard.drivers.recorder import PAGES_PER_BLOCK
from stimboard.link import storage
from stimboard.loop import PROFILE_FILE, WATCHDOG_MS
from stimcore import const, load, reasons
from stimcore.profile import sensors, validate
from stimcore.settings.wiring import check_chip
from stimcore.wire import link as wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimboard.drivers.recorder import Recorder
    from stimboard.drivers.stimulators.paced import Paced
    from stimboard.link import Link
    from stimboard.link.session import Request, Session
    from stimboard.senses import Senses
    from stimcore.settings.fields import Profile

MOST_PROFILE_BYTES = const(8192)

_CHORE_MS = const(30_000)  # for the watchdog
_LAST_WORDS_MS = const(300)
_PAUSE_MS = const(10)


class Chores:
    def __init__(
        self,
        link: "Link",
        session: "Session",
        profile: "Profile",
        senses: "Senses",
        stimulator: "Paced",
        recorder: "Recorder",
    ) -> None:
        self._link, self._port, self._session = link, link.port, session
        self._profile, self._senses = profile, senses
        self._stimulator, self._recorder = stimulator, recorder

    def perform(self, request: "Request") -> None:
        kind, target, argument, data = request[2:]
        chores = {
            wire.UPLOAD: self._upload,
            wire.SAVE: self._save,
            wire.ERASE: self._erase,
            wire.PEEK: self._peek,
            wire.TUNE: self._tune,
            wire.MEASURE: self._measure,
        }
        self._port.watchdog(_CHORE_MS)
        try:
            answer = chores[kind](target, argument, data)
        except (ValueError, TypeError, LookupError, OSError, MemoryError) as error:
            self._session.reply(wire.INVALID, json.dumps(str(error)))
        else:
            self._session.reply(wire.DONE, json.dumps(answer))
            if kind in (wire.SAVE, wire.ERASE):
                self._restart()
        self._port.watchdog(WATCHDOG_MS)

    def _keep_in_touch(self) -> None:
        """Send a reading from within a long chore, so that the host knows that the board lives.

        The host waits for a later time than the last, and the loop that keeps time stands still.
        """
        self._link.now_ms = (self._link.now_ms + _PAUSE_MS) & wire.TIME_MASK
        self._session.send()
        self._session.telemetry.tend(self._link.now_ms)

    def _restart(self) -> None:
        for _ in range(_LAST_WORDS_MS // _PAUSE_MS):
            self._session.send()
            self._port.clock.sleep_us(1000 * _PAUSE_MS)
        self._port.restart()

    def _upload(self, offset: int, _: int, data: bytes) -> None:
        if offset == 0:
            self._session.upload = b""
        if offset != len(self._session.upload) or offset + len(data) > MOST_PROFILE_BYTES:
            raise ValueError("the profile is too long, or a piece is missing")
        self._session.upload += data

    def _save(self, size: int, checked: int, _: bytes) -> None:
        """A cut between the two files leaves a whole profile, at worst unchecked."""
        port, content = self._port, self._session.upload
        self._session.upload = b""
        if len(content) != size:
            raise ValueError("a piece of the profile is missing")
        port.collect_garbage()  # checking a profile takes more of the heap than anything else
        check_chip(validate(json.loads(content)), port.chip)
        self._recorder.flush()
        self._link.refusal = (
            self._link.refusal or reasons.NOT_CHECKED
        )  # should the saving fail half-way
        port.write_file(PROFILE_FILE, content)
        port.write_file(storage.CHECKED_FILE, port.digest(PROFILE_FILE) if checked else b"")

    def _erase(self, fetched_pages: int, _a: int, _b: bytes) -> None:
        """Erase from the end, so that a cut leaves a shorter log and room after it."""
        recorder = self._recorder
        recorder.flush()
        if fetched_pages != recorder.next_page:
            raise ValueError("the log has grown since it was fetched")
        recorder.recording = False
        for block in range((fetched_pages - 1) // PAGES_PER_BLOCK, -1, -1):
            self._port.watchdog(_CHORE_MS)
            recorder.erase_block(block)
            self._keep_in_touch()

    def _peek(self, position: int, register: int, _: bytes) -> "list[int]":
        """The link's protocol names an output by its register on a BNO055."""
        name = sensors(self._profile)[position]
        sensor, words = (
            load("stimboard.drivers.motion").connect(self._port, self._profile, name),
            array("h", [0] * 4),
        )
        if not sensor.read(register, words):
            raise OSError("sensor " + name + " does not answer")
        return list(words)

    def _tune(self, position: int, _: int, data: bytes) -> None:
        front_end = getattr(self._senses, "front_end", None)
        if front_end is None:
            raise ValueError("this mode has no EMG inputs")
        self._link.refusal = (
            self._link.refusal or reasons.NOT_CHECKED
        )  # the inputs no longer follow the profile
        front_end.set(position, *json.loads(data))

    def _measure(self, _a: int, _b: int, part: bytes) -> object:
        test = load("stimboard.link.selftest").SelfTest(
            self._port, self._profile, self._senses, self._stimulator, self._keep_in_touch
        )
        self._recorder.flush()  # one part ends in a reset
        return test.measure(part.decode())
