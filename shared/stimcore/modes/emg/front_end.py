"""What the firmware expects of an EMG front end: amplifiers and comparators set by two DACs.

Both are eight-channel, 12-bit DAC7578s on a 2.048 V reference. Output n serves the profile's nth
channel. PWM would do as well, but eight counters leave an ESP32 too few pins for it.
"""

from stimcore import const

THRESHOLD_ADDRESS = const(0x48)  # its output is the comparator's threshold above the baseline
GAIN_ADDRESS = const(0x4A)  # its output in mV, times ten, is the amplifier's gain
WRITE_AND_UPDATE = const(0x30)  # plus the output's number; then the code, left-aligned in 16 bits

TOP_CODE = const(4095)
UV_PER_CODE = const(500)
GAIN_PER_CODE = const(5)
LEAST_GAIN = const(500)
MOST_GAIN = const(20_000)

BAND_HZ = (70, 400)
SWING_MV = const(900)  # the amplifier clips this far either side of its baseline
HYSTERESIS_MV = const(30)


def gain_code(gain: int) -> int:
    return gain // GAIN_PER_CODE


def threshold_code(threshold_uv: float, gain: int) -> int:
    """Return the code for a threshold that is given at the skin."""
    amplified_uv = round(10 * threshold_uv) * gain_code(gain) * GAIN_PER_CODE // 10
    return (amplified_uv + UV_PER_CODE // 2) // UV_PER_CODE
