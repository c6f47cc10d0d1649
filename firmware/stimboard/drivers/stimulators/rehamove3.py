"""The RehaMove3: four channels, battery-powered, and light enough to wear."""

from stimboard.drivers.stimulators.low_level import LowLevel
from stimcore.wire import sciencemode3 as wire


class Driver(LowLevel):
    IDENTIFY = wire.GET_VERSION

    def _receipt_data(self, index: int) -> bytes:
        return bytes((wire.OK, 0))
