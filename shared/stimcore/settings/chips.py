"""The boards that `[board] chip` can name, and what each can do."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence


class Chip:
    def __init__(
        self, label: str, pins: "Sequence[int]", bare_inputs: "Sequence[int]", counters: int
    ) -> None:
        self.label = label
        self.pins = pins  # free for any use
        self.bare_inputs = bare_inputs  # with no pull-up and no output
        self.counters = counters  # one for each EMG channel


# Of an ESP32's GPIOs, 1 and 3 carry the console, 6 to 11 the flash, and 16 and 17 any PSRAM.
_ESP32_PINS = (0, 2, 4, 5, 12, 13, 14, 15, 18, 19, 21, 22, 23, 25, 26, 27, 32, 33)
# Of an S3's, 0, 3, 45 and 46 steer the boot, 19 and 20 are USB, 26 to 37 carry the flash and the
# PSRAM, and 43 and 44 the console.
_S3_PINS = (1, 2) + tuple(range(4, 19)) + (21, 38, 39, 40, 41, 42, 47, 48)
# An Apollo3's others carry the debugger, the console, the radio or the evaluation board's buttons.
_APOLLO3_PINS = tuple(range(16)) + (17, 24, 25, 26, 27, 28, 29, 42, 43, 44, 45, 46, 47, 48)

CHIPS = {
    "esp32-s3": Chip("ESP32-S3", _S3_PINS, (), 4),
    "esp32-psram": Chip("ESP32 with PSRAM", _ESP32_PINS, range(34, 40), 8),
    "esp32": Chip("ESP32", _ESP32_PINS + (16, 17), range(34, 40), 8),
    "apollo3": Chip("Apollo3", _APOLLO3_PINS, (), 0),
    "other": Chip("unknown chip", range(49), (), 8),
}

# What firmware/apollo3/apollo3_evb.overlay builds into the image. It has no ADC or second bus.
APOLLO3_FIXED_PINS = {
    "uart_tx_pin": 12,
    "uart_rx_pin": 13,
    "i2c0_scl_pin": 42,
    "i2c0_sda_pin": 43,
    "battery_pin": None,
}

# Where a chip's default pins differ from the plain ESP32's, which stand with their settings.
DEFAULT_PINS: "dict[str, dict[str, object]]" = {
    "esp32-s3": {
        "uart_tx_pin": 17,
        "uart_rx_pin": 18,
        "start_pin": 4,
        "plus_pin": 5,
        "minus_pin": 6,
        "stop_circuit_pin": 7,
        "led_pin": 15,
        "buzzer_pin": 16,
        "i2c0_scl_pin": 9,
        "i2c0_sda_pin": 8,
        "i2c1_scl_pin": 11,
        "i2c1_sda_pin": 10,
        "switch_pin": 12,
        "pause_pin": 13,
        "emg_pins": [10, 11, 12, 13],
    },
    "esp32-psram": {
        "uart_tx_pin": 23,
        "uart_rx_pin": 35,
        "led_pin": 13,
        "emg_pins": [34, 36, 39, 25, 26, 18, 19],
    },
    "apollo3": dict(
        APOLLO3_FIXED_PINS,
        i2c1_scl_pin=8,
        i2c1_sda_pin=9,
        start_pin=24,
        plus_pin=27,
        minus_pin=28,
        stop_circuit_pin=29,
        led_pin=44,
        buzzer_pin=45,
    ),
}


def identify(machine: str, has_psram: bool) -> str:
    """Name the chip from MicroPython's `machine`, such as "Generic ESP32 module with ESP32"."""
    processor = machine.split(" with ")[-1]
    model = processor.upper().replace("-", "")
    if model.startswith("APOLLO3"):
        return "apollo3"
    if model.startswith("ESP32S3"):
        return "esp32-s3"
    if model.startswith("ESP32") and not (model[5:6] in "CHPS" and model[6:7].isdigit()):
        return "esp32-psram" if has_psram else "esp32"
    # The others lack the speed, the pulse counters or Bluetooth.
    raise ValueError(f"stimloop does not run on an {processor}")
