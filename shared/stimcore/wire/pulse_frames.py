"""The frames of ScienceMode 3 and 4 for a dose, fast enough for eight channels in one tick.

To escape and checksum eight frames would take a board the whole tick. But at a channel's usual
width, most currents differ in only six bytes of one template: two in each phase, and the CRC,
which is worked out beforehand. The few frames that need other escapes are kept whole.
"""

from stimcore import kernel
from stimcore.wire.framing import STOP
from stimcore.wire.sciencemode3 import STEP_UA, ZERO_CURRENT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeAlias

    from stimcore.records import Dose
    from stimcore.wire.framing import Bytes
    from stimcore.wire.sciencemode3 import Encoder

    # A tuple, since to unpack one costs no more than to read three attributes.
    Plan: TypeAlias = tuple[int, int, bytes, bytes, dict[int, bytes], bytearray, int, int]

_MOST_KEPT_WHOLE = 12  # some widths need escaping at every current over 86 mA
_CRC_HIGH_AT = 6
_CRC_LOW_AT = 8
# Where each phase's current is. An escaped width moves the first on by one.
_UP_AT = 13
_DOWN_AT = -4


class PulseFrames:
    def __init__(self, encoder: "Encoder", channels: "list[dict[str, Any]]") -> None:
        self._encoder = encoder
        self._plans = sorted(
            (channel["number"] - 1, position, self._plan(channel))
            for position, channel in enumerate(channels)
        )

    @kernel
    def emit(self, dose: "Dose", take: "Callable[[Bytes], object]") -> int:
        """Hand over what `Encoder.pulse` gives for each channel with current, in their order.

        Return a bit for each of those channels.
        """
        currents_ua, widths_us = dose.current_ua, dose.width_us
        bits = 0
        for index, position, plan in self._plans:
            steps = currents_ua[position] // STEP_UA
            if not steps:
                continue
            width_us, known_steps, crc_highs, crc_lows, whole, frame, zero, up_at = plan
            bits |= 1 << index
            if not 0 < steps < known_steps or widths_us[position] != width_us:
                take(self._encoder.pulse(index, currents_ua[position], widths_us[position]))
            elif steps in whole:
                take(whole[steps])
            else:
                frame[_CRC_HIGH_AT] = crc_highs[steps]
                frame[_CRC_LOW_AT] = crc_lows[steps]
                word = zero + steps
                frame[up_at] = word >> 6
                frame[up_at + 1] = word << 2 & 0xFF
                word = zero - steps
                frame[_DOWN_AT] = word >> 6
                frame[_DOWN_AT + 1] = word << 2 & 0xFF
                take(frame)
        return bits

    def _plan(self, channel: "dict[str, Any]") -> "Plan":
        index, width_us = channel["number"] - 1, channel["width_us"]
        template = bytearray(self._encoder.pulse(index, 0, width_us))
        highs, lows = bytearray(), bytearray()
        whole: "dict[int, bytes]" = {}
        for steps in range(int(channel["max_ma"] * 1000) // STEP_UA + 1):
            frame = self._encoder.pulse(index, steps * STEP_UA, width_us)
            if len(frame) != len(template):
                if len(whole) == _MOST_KEPT_WHOLE:
                    break
                whole[steps] = bytes(frame)
            highs.append(frame[_CRC_HIGH_AT])
            lows.append(frame[_CRC_LOW_AT])
        zero = (width_us & 15) << 10 | ZERO_CURRENT
        up_at = _UP_AT + (width_us >> 4 == STOP)
        return width_us, len(lows), bytes(highs), bytes(lows), whole, template, zero, up_at
