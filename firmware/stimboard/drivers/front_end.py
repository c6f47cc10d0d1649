"""The EMG front end's two DACs, which set each input's threshold and gain."""

from stimcore.modes.emg import front_end

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimboard.ports import Port
    from stimcore.settings.fields import Profile


class FrontEnd:
    """Writes one input's settings a tick, for ever.

    A DAC that browns out comes back at zero, where noise would pass for effort. The writes
    take a quarter of a millisecond, too little to make way for a pulse.
    """

    def __init__(self, port: "Port", profile: "Profile") -> None:
        pins = profile["board"]
        self._bus = port.i2c(0, pins["i2c0_scl_pin"], pins["i2c0_sda_pin"])
        self._thresholds = [bytearray(2) for _ in profile["channel"]]
        self._gains = [bytearray(2) for _ in profile["channel"]]  # zero, until calibrated
        self._count = len(self._gains)
        self._index = -1  # of the input last written
        for index, channel in enumerate(profile["channel"]):
            if channel["gain"] and channel["threshold_uv"]:
                self.set(index, channel["gain"], channel["threshold_uv"])
            self.refresh()

    def set(self, index: int, gain: int, threshold_uv: float) -> None:
        """Change an input, within as many calls of `refresh` as there are inputs."""
        self._thresholds[index][:] = _word(front_end.threshold_code(threshold_uv, gain))
        self._gains[index][:] = _word(front_end.gain_code(gain))

    def refresh(self) -> bool:
        """Write the next input's settings, and tell whether both DACs answered."""
        self._index = index = (self._index + 1) % self._count
        command = front_end.WRITE_AND_UPDATE + index
        try:
            self._bus.writeto_mem(front_end.THRESHOLD_ADDRESS, command, self._thresholds[index])
            self._bus.writeto_mem(front_end.GAIN_ADDRESS, command, self._gains[index])
        except OSError:
            return False
        return True


def _word(code: int) -> bytes:
    if not 0 <= code <= front_end.TOP_CODE:
        raise ValueError("beyond the DAC's range")
    return bytes((code >> 4, (code & 15) << 4))
