"""What differs between the ESP32s, after MicroPython's board files and Espressif's data sheets."""

import _calls
from _bench import call

_FLASH_PINS = tuple(range(6, 12))
_ABSENT_PINS = (20, 24, 28, 29, 30, 31) + tuple(range(40, _calls.PIN_COUNT))

# The processor's name, its PSRAM in bytes, its counters, its top MHz, and the pins that it denies.
_CHIPS = {
    "esp32": ("ESP32", 0, 8, 240, _FLASH_PINS + _ABSENT_PINS),
    "esp32-psram": ("ESP32", 4 << 20, 8, 240, _FLASH_PINS + _ABSENT_PINS + (16, 17)),
    "esp32-s3": ("ESP32S3", 8 << 20, 4, 240, tuple(range(22, 38))),
    "esp32-c3": ("ESP32C3", 0, 0, 160, tuple(range(22, _calls.PIN_COUNT))),
    "other": ("ESP32", 0, 8, 240, ()),
}

PROCESSOR, PSRAM_BYTES, COUNTERS, TOP_MHZ, DENIED_PINS = _CHIPS[_calls.CHIPS[call(_calls.CHIP)]]
