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
    Plan: TypeAlias = tuple[int, int, bytes, bytes, dict[int, bytes], int, int]

_MOST_KEPT_WHOLE = 12  # some widths need escaping at every current over 86 mA
_CRC_HIGH_AT = 6
_CRC_LOW_AT = 8
# Where each phase's current is. An escaped width moves the first on by one.
_UP_AT = 13
_DOWN_AT = -4


class PulseFrames:
    def __init__(self, encoder: "Encoder", channels: "list[dict[str, Any]]") -> None:
        self._encoder = encoder
        self._channels = []
        for position, channel in enumerate(channels):
            index, width_us = channel["number"] - 1, channel["width_us"]
            template = bytearray(encoder.pulse(index, 0, width_us))
            plan = self._plan(index, width_us, int(channel["max_ma"] * 1000), len(template))
            self._channels.append((1 << index, position, width_us, template, plan))
        self._channels.sort()
        self._steps_in_template = [0] * len(channels)

    @kernel
    def emit(self, dose: "Dose", take: "Callable[[Bytes], object]") -> int:
        """Hand over what `Encoder.pulse` gives for each channel with current, in their order.

        Return a bit for each of those channels.
        """
        currents_ua, widths_us = dose.current_ua, dose.width_us
        bits, steps_in_template = 0, self._steps_in_template
        for bit, position, width_us, template, plan in self._channels:
            steps = currents_ua[position] // STEP_UA
            if not steps:
                continue
            bits |= bit
            usual = widths_us[position] == width_us
            if usual and steps == steps_in_template[position]:
                take(template)
                continue
            index, known_steps, crc_highs, crc_lows, whole, zero, up_at = plan
            if not (usual and 0 < steps < known_steps):
                take(self._encoder.pulse(index, currents_ua[position], widths_us[position]))
            elif whole and whole.get(steps):
                take(whole[steps])
            else:
                steps_in_template[position] = steps
                template[_CRC_HIGH_AT] = crc_highs[steps]
                template[_CRC_LOW_AT] = crc_lows[steps]
                word = zero + steps
                template[up_at] = word >> 6
                template[up_at + 1] = word << 2 & 0xFF
                word = zero - steps
                template[_DOWN_AT] = word >> 6
                template[_DOWN_AT + 1] = word << 2 & 0xFF
                take(template)
        return bits

    def _plan(self, index: int, width_us: int, ceiling_ua: int, template_size: int) -> "Plan":
        highs, lows = bytearray(), bytearray()
        whole: "dict[int, bytes]" = {}
        for steps in range(ceiling_ua // STEP_UA + 1):
            frame = self._encoder.pulse(index, steps * STEP_UA, width_us)
            if len(frame) != template_size:
                if len(whole) == _MOST_KEPT_WHOLE:
                    break
                whole[steps] = bytes(frame)
            highs.append(frame[_CRC_HIGH_AT])
            lows.append(frame[_CRC_LOW_AT])
        zero = (width_us & 15) << 10 | ZERO_CURRENT
        up_at = _UP_AT + (width_us >> 4 == STOP)
        return index, len(lows), bytes(highs), bytes(lows), whole, zero, up_at
