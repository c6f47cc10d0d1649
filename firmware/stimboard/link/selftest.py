"""The board's half of `stimloop selftest`. It only measures; the host judges."""

import math
from array import array

from stimboard.drivers import bno055, motion
from stimboard.drivers.recorder import Recorder
from stimboard.loop import TICK_US, WATCHDOG_MS
from stimcore import const, records
from stimcore.engine import Engine
from stimcore.profile import inputs, sensors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeAlias

    from stimboard.drivers.stimulators.paced import Paced
    from stimboard.ports import LinkedPort
    from stimboard.senses import Senses
    from stimcore.settings.fields import Profile

    Figures: TypeAlias = dict[str, Any]

TICKS = const(500)
SENSOR_READS = const(100)
EDGES = const(500)
HANG_MS = const(8000)

_TURN_MS = const(1200)  # 50 rpm
_SWING_CDEG = const(2000)
_UNIT = const(1 << 14)  # a quaternion's length
_VACANT_ADDRESS = const(0x2A)
_CHIP_ID = const(0x00)
_POWER_ON_TEST = const(0x36)
_COUNTING_MS = const(1000)
_LOOPED_TEXT = b"stimloop self-test, not a frame."
_LOOPS = const(20)
_LOOP_PATIENCE_US = const(20_000)


class SelfTest:
    def __init__(
        self,
        port: "LinkedPort",
        profile: "Profile",
        senses: "Senses",
        stimulator: "Paced",
        keep_in_touch: "Callable[[], None]",
    ) -> None:
        self._port, self._profile = port, profile
        self._senses, self._stimulator = senses, stimulator
        self._keep_in_touch = keep_in_touch

    def measure(self, part: str) -> "Figures":
        if self._stimulator.ready and not self._profile["board"]["sensors_only"]:
            raise ValueError("a stimulator answers. Unplug it for the self-test")
        parts = {
            "platform": self._platform,
            "ticks": self._ticks,
            "sensors": self._sensors,
            "counters": self._counters,
            "uart": self._uart,
            "hang": self._hang,
        }
        return parts[part]()

    def _since_us(self, start_us: int) -> int:
        return self._port.clock.ticks_diff(self._port.clock.ticks_us(), start_us)

    def _platform(self) -> "Figures":
        port, ticks_us = self._port, self._port.clock.ticks_us
        port.collect_garbage()
        figures = port.facts()
        start_us = ticks_us()
        port.collect_garbage()
        figures["collect_us"] = self._since_us(start_us)
        start_us = ticks_us()
        port.write_file("selftest.txt", _LOOPED_TEXT * 64)
        figures["save_us"] = self._since_us(start_us)
        return figures

    def _ticks(self) -> "Figures":
        """Sense, step, log and stream, as in a run. No driver hears this engine. Its legs pedal."""
        port, clock = self._port, self._port.clock
        names, engine = inputs(self._profile), Engine(self._profile)
        sample, watchdog = records.Sample(len(names)), port.watchdog(WATCHDOG_MS)
        recorder = Recorder(None, sample, engine, self._stimulator)
        angles = [index for index in range(len(names)) if names[index].endswith("_cdeg")]
        swing_cdeg = [
            round(_SWING_CDEG * math.cos(math.pi * degree / 180)) for degree in range(360)
        ]
        times_us, time_ms = [0] * TICKS, 0
        sample.command = records.START
        port.collect_garbage()
        used_bytes = port.facts()["used_bytes"]
        for tick in range(TICKS):
            start_us = clock.ticks_us()
            self._senses.read(sample)
            for index in angles:  # left and right take turns
                sample.values[index] = swing_cdeg[(360 * time_ms // _TURN_MS + 180 * index) % 360]
            sample.doubt = sample.fault = 0
            engine.step(sample)
            watchdog.feed()
            recorder.step()
            self._keep_in_touch()
            times_us[tick] = self._since_us(start_us)
            clock.sleep_us(max(TICK_US - times_us[tick], 0))
            sample.command, sample.elapsed_ms = records.NO_COMMAND, self._since_us(start_us) // 1000
            time_ms += sample.elapsed_ms
        allocated_bytes = port.facts()["used_bytes"] - used_bytes
        times_us.sort()
        return {
            "median_us": times_us[TICKS // 2],
            "p99_us": times_us[TICKS * 99 // 100],
            "worst_us": times_us[-1],
            "allocated_bytes": allocated_bytes // TICKS,
        }

    def _sensors(self) -> "Figures":
        return {name: self._sensor(name) for name in sensors(self._profile)}

    def _sensor(self, name: str) -> "Figures":
        """These checks are a BNO055's own."""
        clock, profile = self._port.clock, self._profile
        sensor: "Any" = motion.connect(self._port, profile, name)
        byte = bytearray(1)
        figures: "Figures" = {"errors": 0, "bad_norms": 0, "repeats": 0}
        for key, register in (("id", _CHIP_ID), ("power_on_test", _POWER_ON_TEST)):
            figures[key] = byte[0] if sensor.read(register, byte) else None
        start_us = clock.ticks_us()
        sensor.read(bno055.GYROSCOPE, array("h", [0] * 10))
        figures["long_read_us"] = self._since_us(start_us)
        quaternion, last, total_us = sensor.quaternion, None, 0
        for _ in range(SENSOR_READS):
            start_us = clock.ticks_us()
            answered = sensor.read_quaternion()
            total_us += self._since_us(start_us)
            norm = sum(part * part for part in quaternion) // _UNIT
            figures["errors"] += not answered
            figures["bad_norms"] += answered and abs(norm - _UNIT) > _UNIT // 25
            figures["repeats"] += list(quaternion) == last
            last = list(quaternion)
            self._keep_in_touch()
            clock.sleep_us(max(TICK_US - self._since_us(start_us), 0))
        figures["read_us"] = total_us // SENSOR_READS

        bus = motion.open_bus(self._port, profile, profile["sensors"][name]["bus"])
        nobody = self._port.motion_sensor(bus, _VACANT_ADDRESS)
        start_us = clock.ticks_us()
        nobody.read_quaternion()
        figures["absence_us"] = self._since_us(start_us)
        return figures

    def _counters(self) -> "Figures":
        """Count a second of whatever comes, then edges from the LED's pin."""
        clock = self._port.clock
        sample, led = (
            records.Sample(len(inputs(self._profile))),
            self._port.output(self._profile["board"]["led_pin"]),
        )
        positions = range(len(self._profile["channel"]))
        counts = {"quiet": [0 for _ in positions], "driven": [0 for _ in positions]}
        readings = 1000 * _COUNTING_MS // TICK_US
        for key, edges_a_tick in (("quiet", 0), ("driven", EDGES // readings)):
            self._senses.read(sample)
            for _ in range(readings):
                for level in (1, 0) * edges_a_tick:
                    led.value(level)
                    clock.sleep_us(TICK_US // edges_a_tick // 2)
                clock.sleep_us(0 if edges_a_tick else TICK_US)
                self._senses.read(sample)
                for position in positions:
                    counts[key][position] += sample.values[position]
                self._keep_in_touch()
        return counts

    def _uart(self) -> "Figures":
        clock, pins = self._port.clock, self._profile["board"]
        baud, parity, stop_bits = self._stimulator.LINE  # type: ignore[attr-defined]
        uart = self._port.uart(pins["uart_tx_pin"], pins["uart_rx_pin"], baud, parity, stop_bits)
        echo = bytearray(len(_LOOPED_TEXT))
        errors = worst_us = 0
        for _ in range(_LOOPS):
            clock.sleep_us(TICK_US)
            while uart.any():
                uart.readinto(echo)
            start_us = clock.ticks_us()
            uart.write(_LOOPED_TEXT)
            while uart.any() < len(echo) and self._since_us(start_us) < _LOOP_PATIENCE_US:
                clock.sleep_us(100)
            worst_us = max(worst_us, self._since_us(start_us))
            errors += uart.readinto(echo) != len(echo) or echo != _LOOPED_TEXT
            self._keep_in_touch()
        return {"errors": errors, "loops": _LOOPS, "worst_us": worst_us}

    def _hang(self) -> "Figures":
        self._port.watchdog(WATCHDOG_MS)
        for _ in range(HANG_MS):
            self._port.clock.sleep_us(1000)
        self._port.restart()  # the watchdog should have got there first
        return {}
