"""Each target takes any bytes. It may refuse them as the product would, and nothing else.

Random bytes never pass a checksum or a signature, so the targets also wrap them in good ones.
"""

import binascii
import contextlib
import json
import random
import struct
import tempfile
import tomllib
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self, cast

from stimboard.drivers import stimulators
from stimboard.ticks import Ticks
from stimcore import records
from stimcore.devices import MODELS
from stimcore.engine import Engine
from stimcore.profile import validate
from stimcore.records import Dose
from stimcore.wire import link, log, sciencemode2, sciencemode3
from stimloop import starters
from stimloop.bench import stimulators as virtual
from stimloop.bench.bench import KEY, Bench
from stimloop.bench.bodies.walker import Walker
from stimloop.bench.runtimes import CPython
from stimloop.bench.scenario import Scenario
from stimloop.device.protocol import HELLO, FrameReader, Request
from stimloop.errors import InputError
from stimloop.files import read_recording
from stimloop.files.log import parse_log
from stimloop.files.profile import parse_profile
from stimloop.report.run import summarise
from stimloop.run import run_from_log
from stimloop.verification import verify

if TYPE_CHECKING:
    from stimboard.ports import Port


class Target(NamedTuple):
    parse: Callable[[bytes], object]
    seeds: Callable[[], list[bytes]]


def _pieces(data: bytes) -> Iterator[tuple[bool, bytes]]:
    """Cut at length bytes, whose top bit says whether the piece is to be sent as it is."""
    at = 0
    while at < len(data):
        end = at + 1 + (data[at] & 0x7F)
        yield data[at] > 0x7F, data[at + 1 : end]
        at = end


def _joined(*pieces: bytes) -> bytes:
    return b"".join(bytes([len(piece)]) + piece for piece in pieces)


@contextlib.contextmanager
def _as_file(data: bytes) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder, contextlib.suppress(InputError):
        Path(folder, "input").write_bytes(data)
        yield Path(folder, "input")


@cache
def _walking_profile() -> dict[str, Any]:
    """The quickest to boot, with no motion sensor."""
    given = tomllib.loads(starters.path_of("dropfoot").read_text(encoding="utf-8"))
    given["dropfoot"]["trigger"], given["stimulator"]["model"] = "heel_switch", "rehamove3"
    return validate(given)


class _Cable:
    """A driver's port and UART, with a virtual stimulator at the other end."""

    def __init__(self, model: str) -> None:
        self.device = virtual.create(model, random.Random(0))
        self.now_us = 0
        self.clock = Ticks(lambda: 1000 * self.now_us, lambda _: None)

    def uart(self, *_: object) -> Self:
        return self

    def any(self) -> int:
        self.device.advance(self.now_us)
        return len(self.device.outbox)

    def readinto(self, buffer: bytearray) -> int:
        size, outbox = min(len(buffer), self.any()), self.device.outbox
        buffer[:size], outbox[:size] = outbox[:size], b""
        return size

    def write(self, data: bytes | bytearray | memoryview) -> None:
        self.device.receive(data, self.now_us)


def replies(data: bytes) -> None:
    """A driver hears these frames among its stimulator's own, before or during a burst."""
    model = sorted(MODELS)[sum(data[:1]) % len(MODELS)]
    wire: Any = sciencemode2 if model == "rehastim2" else sciencemode3
    encoder, cable = wire.Encoder(128), _Cable(model)
    profile = _walking_profile() | {"stimulator": {"model": model, "frequency_hz": 40}}
    driver, dose = stimulators.create(cast("Port", cable), profile), Dose([250], 25_000)

    def run(ticks: int) -> None:
        for _ in range(ticks):
            cable.now_us += 10_000
            dose.current_ua[0] = 20_000 if driver.ready else 0
            driver.accept(dose)
            driver.service()

    driver.stop()
    run(sum(data[:1]) // 4)
    for raw, piece in _pieces(data[1:]):
        framed = not raw and len(piece) > 1
        cable.device.outbox += (
            encoder.frame(piece[0] % 64, piece[1], piece[2:]) if framed else piece
        )
        run(2)
    assert all(pulse[1:] == (1, 20, 250, True) for pulse in cable.device.deliveries)


def reply_seeds() -> list[bytes]:
    answers = [_joined(bytes([32, command, 0, 0])) for command in range(1, 70, 2)]
    return [bytes([start]) + b"".join(answers) for start in (0, 1, 2, 250, 251, 252)]


def requests(data: bytes) -> None:
    """The whole firmware, on the bench, is sent these lines and signed requests."""
    bench = Bench(_walking_profile(), Walker(start_s=0), lead_in_s=0.7, flash_bytes=65_536)
    console, reader = bench.board.console, FrameReader()
    pieces = list(_pieces(data))[:12]

    def send_all(heard: bytes) -> None:
        for frame in reader.feed(heard):
            if frame.kind == link.GREETING:
                console.listener = None
                nonce = bytes.fromhex(json.loads(frame.body)["nonce"])
                for counter, (raw, piece) in enumerate(pieces, 1):
                    kind, target, argument = struct.unpack_from("<Bii", piece + bytes(9))
                    request = Request(counter, frame.time_ms, kind, target, argument, piece[9:])
                    line = piece.replace(b"\x03", b"") if raw else request.line(KEY, nonce)
                    bench.at(bench.now_s + 0.05 * counter, partial(console.type, line))

    console.listener = send_all
    bench.at(0, partial(console.type, HELLO))
    bench.at(0.3 + 0.05 * len(pieces), bench.finish)
    bench.run(CPython())
    assert not bench.crashes, bench.crashes[0]


def request_seeds() -> list[bytes]:
    kinds = [*range(records.START, records.MARK + 1), *range(link.WATCH, link.PROFILE + 1)]
    kinds += range(link.FIRST_CHORE, link.MEASURE + 1)
    pack = struct.Struct("<Bii").pack
    saving = _joined(pack(link.UPLOAD, 0, 0) + b'{"mode":"emg"}', pack(link.SAVE, 14, 1))
    return [saving, *(_joined(pack(kind, 0, 50) + b"[1,2]") for kind in kinds)]


def frames(data: bytes) -> None:
    """The host's reader of a board's stream."""
    reader = FrameReader()
    for _, piece in _pieces(data):
        list(reader.feed(piece))


def frame_seeds() -> list[bytes]:
    frame = link.Frame(link.REPLY, b"\x01\x00\x00\x00{}", 20)
    frame.seal(1234)
    return [_joined(b"boot", *map(bytes, frame.chunks))]


def logs(data: bytes) -> None:
    """Read, verify and summarise these bytes as a log, and as the payload of sound pages."""
    pages = []
    for count, at in enumerate(range(0, len(data), log.PAYLOAD_BYTES)):
        payload = data[at : at + log.PAYLOAD_BYTES]
        tail = bytes([log.NEXT_PAGE if count else log.FIRST_PAGE, len(payload), count % 256])
        crc = binascii.crc_hqx(payload + tail, 0).to_bytes(2)
        pages.append(payload.ljust(log.PAYLOAD_BYTES, b"\xff") + tail + crc)
    for content in (data, b"".join(pages)):
        with _as_file(content) as path:
            verify(path)
            read = parse_log(content)
            if any(len(boot.time_ms) for boot in read.boots):
                summarise(run_from_log(read, ""))
            read_recording(path)


def log_seeds() -> list[bytes]:
    content = Scenario(_walking_profile(), Walker(start_s=0.2), 1.0).run().log.content
    pages = [content[at : at + log.PAGE_BYTES] for at in range(0, len(content), log.PAGE_BYTES)]
    return [content, b"".join(page[: page[log.PAYLOAD_BYTES + 1]] for page in pages)]


def profiles(data: bytes) -> None:
    """Whatever is accepted must pass again as a board's JSON, and make an engine."""
    with contextlib.suppress(InputError):
        profile = parse_profile(data.decode(errors="replace"), "profile")
        Engine(validate(json.loads(json.dumps(profile))))


def profile_seeds() -> list[bytes]:
    """Without their comments, where most mutations would be wasted."""
    folder = starters.path_of("cycling").parent
    files = [path.read_bytes().splitlines() for path in sorted(folder.glob("*.toml"))]
    return [b"\n".join(line.partition(b"#")[0] for line in lines) for lines in files]


def recordings(data: bytes) -> None:
    """Formats that a library parses are left to that library."""
    if not data.startswith((b"\x89HDF", b"MATLAB", b"PAR1", b"XDF:")) and data[1:2] != b"P":
        with _as_file(data) as path:
            read_recording(path)


def recording_seeds() -> list[bytes]:
    return [
        b"time_s,thigh_left_deg,emg_vm_mv\n0,1.5,0.01\n0.01,2,\n0.02,2.5,-0.02\n",
        b"sep=;\nTime [ms];Knee (rad)\n0;0,1\n10;0,2\n20;0,3\n",
        b"time,thigh_left_qw,thigh_left_qx,thigh_left_qy,thigh_left_qz\n"
        b"12:00:00.0,1,0,0,0\n12:00:00.1,0.99,0,0.1,0\n12:00:00.2,0.98,0,0.2,0\n",
        b'{"rate_hz": 50, "knee_deg": [1, 2, 3]}',
        b'{"time_s": 0, "knee": {"deg": 1}}\n{"time_s": 1, "knee": {"deg": 2}}',
        b"// Update Rate: 100.0Hz\nPacketCounter\tSampleTimeFine\tGyr_X\n65535\t\t3\n0\t\t3\n",
        b"Devices\n200\n,,EMG - Voltage\nFrame,Sub Frame,vm\n,,V\n11,0,0.001\n11,1,0.002\n",
        b"inDegrees=no\nendheader\ntime\tknee_angle_l\n0\t1\n0.1\t0.5\n",
        b"PathFileType\t4\nDataRate\tUnits\n100\tmm\nFrame#\tTime\tHEE\t\t\n\t\tX1\tY1\tZ1\n"
        b"1\t0\t1\t2\t3\n2\t0.01\t1\t2\t3\n",
        b"Channel 1: 'VM', 2 values, engineering units: mV, no filters.\n0.1\n0.2\n",
    ]


TARGETS = {
    "replies": Target(replies, reply_seeds),
    "requests": Target(requests, request_seeds),
    "frames": Target(frames, frame_seeds),
    "logs": Target(logs, log_seeds),
    "profiles": Target(profiles, profile_seeds),
    "recordings": Target(recordings, recording_seeds),
}
