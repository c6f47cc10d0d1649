"""What each stimulator can do, from its maker's documents."""

from stimcore import const


class Model:
    def __init__(
        self,
        label: str,
        *,
        channels: int,
        step_ua: int,
        top_frequency_hz: int,
        least_latency_us: int,
        most_latency_us: int,
    ) -> None:
        self.label = label
        self.channels = channels
        self.step_ua = step_ua
        self.top_frequency_hz = top_frequency_hz
        # From the end of a command to its first pulse.
        self.least_latency_us = least_latency_us
        self.most_latency_us = most_latency_us


MAX_CURRENT_MA = const(130)
MIN_WIDTH_US = const(20)
MAX_WIDTH_US = const(500)  # RehaMove3 and P24 take far longer pulses, so they are no guard

MODELS = {
    # With one command in flight, a latency of up to 24 ms allows no more than 40 Hz.
    "rehastim2": Model(
        "RehaStim2",
        channels=8,
        step_ua=2000,
        top_frequency_hz=40,
        least_latency_us=10_000,
        most_latency_us=24_000,
    ),
    # These two give one pulse at a time, of up to 1.4 ms, and all must fit into a period.
    "rehamove3": Model(
        "RehaMove3",
        channels=4,
        step_ua=500,
        top_frequency_hz=50,
        least_latency_us=1000,
        most_latency_us=1000,
    ),
    # Its maker gives no latency, so RehaMove3's is assumed.
    "p24": Model(
        "P24",
        channels=8,
        step_ua=500,
        top_frequency_hz=50,
        least_latency_us=1000,
        most_latency_us=1000,
    ),
}


def check_pulse(current_ua: int, width_us: int) -> None:
    """Call this before packing a pulse: MicroPython would wrap a value, and say nothing."""
    if not (0 <= current_ua <= 1000 * MAX_CURRENT_MA and MIN_WIDTH_US <= width_us <= MAX_WIDTH_US):
        raise ValueError("pulse out of range")
