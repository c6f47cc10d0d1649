"""The frames of ScienceMode 3 and 4 for a dose, fast enough for eight channels in one tick.

To escape and checksum eight frames would take a board the whole tick. But at a channel's usual
width, most currents differ in only six bytes of one template: two in each phase, and the CRC,
which is worked out beforehand. The few frames that need other escapes are kept whole. A channel
that is driven by width has an encoder to itself, whose frame lasts until its dose changes.
"""

from stimcore import const
from stimcore.wire.framing import STOP
from stimcore.wire.sciencemode3 import STEP_UA, ZERO_CURRENT, Encoder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeAlias

    from stimcore.records import Dose
    from stimcore.wire.framing import Bytes

    # A tuple, since to unpack one costs no more than to read three attributes.
    Plan: TypeAlias = tuple[int, bytearray, int, bytes, bytes, dict[int, bytes], int, int]

_MOST_KEPT_WHOLE = const(12)  # some widths need escaping at every current over 86 mA
_CRC_HIGH_AT = const(6)
_CRC_LOW_AT = const(8)
# Where each phase's current is. An escaped width moves the first on by one.
_UP_AT = const(13)
_DOWN_AT = const(-4)


class PulseFrames:
    def __init__(self, encoder: Encoder, channels: "list[dict[str, Any]]") -> None:
        self._channels = []
        for position, channel in enumerate(channels):
            index, by_width = channel["number"] - 1, channel.get("drive") == "width"
            ceiling_ua = 0 if by_width else int(channel["max_ma"] * 1000)
            plan = _plan(encoder, index, channel["width_us"], ceiling_ua)
            self._channels.append((index, position, plan, Encoder() if by_width else encoder))
        self._channels.sort()
        self._shared_encoder = encoder
        # Each channel's last frame, and what it stands for.
        self._frames: "list[Bytes]" = [b""] * len(channels)
        self._framed_steps = [0] * len(channels)
        self._framed_us = [0] * len(channels)

    def emit(self, dose: "Dose", take: "Callable[[Bytes], object]") -> int:
        """Hand over what `Encoder.pulse` gives for each channel with current, in their order.

        Return a bit for each of those channels.
        """
        currents_ua, widths_us = dose.current_ua, dose.width_us
        frames, framed_steps, framed_us = self._frames, self._framed_steps, self._framed_us
        bits = 0
        for index, position, plan, encoder in self._channels:
            steps = currents_ua[position] // STEP_UA
            if not steps:
                continue
            bits |= 1 << index
            width_us = widths_us[position]
            if steps == framed_steps[position] and width_us == framed_us[position]:
                take(frames[position])
                continue
            usual_us, template, known_steps, crc_highs, crc_lows, whole, zero, up_at = plan
            if width_us != usual_us or not 0 < steps < known_steps:
                frame: "Bytes" = encoder.pulse(index, currents_ua[position], width_us)
                if encoder is self._shared_encoder:
                    steps = 0  # its frames do not last
            elif whole.get(steps):
                frame = whole[steps]
            else:
                frame = template
                template[_CRC_HIGH_AT] = crc_highs[steps]
                template[_CRC_LOW_AT] = crc_lows[steps]
                word = zero + steps
                template[up_at] = word >> 6
                template[up_at + 1] = word << 2 & 0xFF
                word = zero - steps
                template[_DOWN_AT] = word >> 6
                template[_DOWN_AT + 1] = word << 2 & 0xFF
            frames[position], framed_steps[position], framed_us[position] = frame, steps, width_us
            take(frame)
        return bits


def _plan(encoder: Encoder, index: int, width_us: int, ceiling_ua: int) -> "Plan":
    template = bytearray(encoder.pulse(index, 0, width_us))
    highs, lows = bytearray(), bytearray()
    whole: "dict[int, bytes]" = {}
    for steps in range(ceiling_ua // STEP_UA + 1):
        frame = encoder.pulse(index, steps * STEP_UA, width_us)
        if len(frame) != len(template):
            if len(whole) == _MOST_KEPT_WHOLE:
                break
            whole[steps] = bytes(frame)
        highs.append(frame[_CRC_HIGH_AT])
        lows.append(frame[_CRC_LOW_AT])
    zero = (width_us & 15) << 10 | ZERO_CURRENT
    up_at = _UP_AT + (width_us >> 4 == STOP)
    return width_us, template, len(lows), bytes(highs), bytes(lows), whole, zero, up_at
