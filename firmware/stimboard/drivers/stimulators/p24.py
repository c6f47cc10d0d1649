"""The P24: eight channels on two connectors, powered over USB. It may not be worn."""

from stimboard.drivers.stimulators.low_level import LowLevel
from stimcore.wire import sciencemode3 as wire


class Driver(LowLevel):
    IDENTIFY = wire.GET_EXTENDED_VERSION

    def _receipt_data(self, index: int) -> bytes:
        connector, socket, no_measurement = index >> 2, index & 3, 0
        return bytes((wire.OK, connector << 4 | socket, no_measurement))
