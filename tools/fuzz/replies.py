"""ScienceMode replies, as the board's drivers hear them."""

import random
from typing import TYPE_CHECKING, Any, Self, cast

from fuzz.inputs import joined, pieces_of, profile_of
from stimboard.drivers import stimulators
from stimboard.ticks import Ticks
from stimcore.devices import MODELS
from stimcore.records import Dose
from stimcore.wire import sciencemode2, sciencemode3
from stimloop.bench import stimulators as virtual

if TYPE_CHECKING:
    from stimboard.ports import Port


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
    profile = profile_of("drop foot") | {"stimulator": {"model": model, "frequency_hz": 40}}
    driver, dose = stimulators.create(cast("Port", cable), profile), Dose([250], 25_000)

    def run(ticks: int) -> None:
        for _ in range(ticks):
            cable.now_us += 10_000
            dose.current_ua[0] = 20_000 if driver.ready else 0
            driver.accept(dose)
            driver.service()

    driver.stop()
    run(sum(data[:1]) // 4)
    for raw, piece in pieces_of(data[1:]):
        framed = not raw and len(piece) > 1
        cable.device.outbox += (
            encoder.frame(piece[0] % 64, piece[1], piece[2:]) if framed else piece
        )
        run(2)
    assert all(pulse[1:] == (1, 20, 250, True) for pulse in cable.device.deliveries)


def reply_seeds() -> list[bytes]:
    answers = [joined(bytes([32, command, 0, 0])) for command in range(1, 70, 2)]
    return [bytes([start]) + b"".join(answers) for start in (0, 1, 2, 250, 251, 252)]
