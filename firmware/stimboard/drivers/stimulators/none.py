"""What a board that only senses has for a stimulator. It opens no UART, and a pulse is a fault."""

from stimboard.drivers.stimulators.paced import Paced
from stimcore import reasons
from stimcore.wire.sciencemode2 import Receiver

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimboard.ports import Clock
    from stimcore.records import Dose
    from stimcore.wire.framing import Bytes


class NoStimulator(Paced):
    def __init__(self, clock: "Clock") -> None:
        super().__init__(_NoUart(), clock, Receiver(0), 1)

    def _send_stop(self) -> None:
        self._link_up()

    def _send_request(self) -> None:
        self._asked_us = self._ticks_us()

    def _send_pulses(self, dose: "Dose") -> int:
        self._fail(reasons.SENSORS_ONLY)
        return 0


class _NoUart:
    def any(self) -> int:
        return 0

    def readinto(self, into: bytearray) -> None:
        pass

    def write(self, data: "Bytes") -> None:
        pass
