"""The board's half of `stimloop selftest`. It only measures; the host judges."""

import math

from stimboard.drivers import bno055
from stimboard.drivers.recorder import Recorder
from stimboard.link.chores import keep_in_touch
from stimboard.loop import TICK_US, WATCHDOG_MS
from stimcore import const, records
from stimcore.engine import Engine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeAlias

    from stimboard.link import Link
    from stimboard.link.session import Session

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


def measure(link: "Link", session: "Session", part: str) -> "Figures":
    if link.loop.stimulator.ready and not link.loop.profile["board"]["sensors_only"]:
        raise ValueError("a stimulator answers. Unplug it for the self-test")
    return _PARTS[part](link, session)


def _since_us(link: "Link", start_us: int) -> int:
    return link.port.clock.ticks_diff(link.port.clock.ticks_us(), start_us)


def _platform(link: "Link", session: "Session") -> "Figures":
    port, ticks_us = link.port, link.port.clock.ticks_us
    port.collect_garbage()
    figures = port.facts()
    start_us = ticks_us()
    port.collect_garbage()
    figures["collect_us"] = _since_us(link, start_us)
    start_us = ticks_us()
    port.write_file("selftest.txt", _LOOPED_TEXT * 64)
    figures["save_us"] = _since_us(link, start_us)
    return figures


def _ticks(link: "Link", session: "Session") -> "Figures":
    """Sense, step, log and stream, as in a run. No driver hears this engine, and its legs pedal."""
    port, loop, clock = link.port, link.loop, link.port.clock
    names, engine = loop.input_names, Engine(loop.profile)
    sample, watchdog = records.Sample(len(names)), port.watchdog(WATCHDOG_MS)
    recorder = Recorder(None, sample, engine, loop.stimulator)
    angles = [index for index in range(len(names)) if names[index].endswith("_cdeg")]
    swing_cdeg = [round(_SWING_CDEG * math.cos(math.pi * degree / 180)) for degree in range(360)]
    times_us, time_ms = [0] * TICKS, 0
    sample.command = records.START
    port.collect_garbage()
    used_bytes = port.facts()["used_bytes"]
    for tick in range(TICKS):
        start_us = clock.ticks_us()
        loop.senses.read(sample)
        for index in angles:  # left and right take turns
            sample.values[index] = swing_cdeg[(360 * time_ms // _TURN_MS + 180 * index) % 360]
        sample.doubt = sample.fault = 0
        engine.step(sample)
        watchdog.feed()
        recorder.step()
        keep_in_touch(link, session)
        times_us[tick] = _since_us(link, start_us)
        clock.sleep_us(max(TICK_US - times_us[tick], 0))
        sample.command, sample.elapsed_ms = records.NO_COMMAND, _since_us(link, start_us) // 1000
        time_ms += sample.elapsed_ms
    allocated_bytes = port.facts()["used_bytes"] - used_bytes
    times_us.sort()
    return {
        "median_us": times_us[TICKS // 2],
        "p99_us": times_us[TICKS * 99 // 100],
        "worst_us": times_us[-1],
        "allocated_bytes": allocated_bytes // TICKS,
    }


def _sensors(link: "Link", session: "Session") -> "Figures":
    return {name: _sensor(link, session, name) for name in link.loop.sensor_names}


def _sensor(link: "Link", session: "Session", name: str) -> "Figures":
    clock, profile = link.port.clock, link.loop.profile
    sensor, byte = bno055.connect(link.port, profile, name), bytearray(1)
    figures: "Figures" = {"errors": 0, "bad_norms": 0, "repeats": 0}
    for key, register in (("id", _CHIP_ID), ("power_on_test", _POWER_ON_TEST)):
        figures[key] = byte[0] if sensor.read(register, byte) else None
    start_us = clock.ticks_us()
    sensor.read(bno055.GYROSCOPE, bno055.words(10))
    figures["long_read_us"] = _since_us(link, start_us)
    quaternion, last, total_us = bno055.words(4), None, 0
    for _ in range(SENSOR_READS):
        start_us = clock.ticks_us()
        answered = sensor.read(bno055.QUATERNION, quaternion)
        total_us += _since_us(link, start_us)
        norm = sum(part * part for part in quaternion) // _UNIT
        figures["errors"] += not answered
        figures["bad_norms"] += answered and abs(norm - _UNIT) > _UNIT // 25
        figures["repeats"] += list(quaternion) == last
        last = list(quaternion)
        keep_in_touch(link, session)
        clock.sleep_us(max(TICK_US - _since_us(link, start_us), 0))
    figures["read_us"] = total_us // SENSOR_READS

    elsewhere = {"bus": profile["sensors"][name]["bus"], "address": _VACANT_ADDRESS}
    nobody = bno055.connect(
        link.port, {"board": profile["board"], "sensors": {name: elsewhere}}, name
    )
    start_us = clock.ticks_us()
    nobody.read(bno055.QUATERNION, quaternion)
    figures["absence_us"] = _since_us(link, start_us)
    return figures


def _counters(link: "Link", session: "Session") -> "Figures":
    """Count a second of whatever comes, then edges from the LED's pin."""
    loop, clock = link.loop, link.port.clock
    sample, led = loop.sample, link.port.output(loop.profile["board"]["led_pin"])
    positions = range(len(loop.profile["channel"]))
    counts = {"quiet": [0 for _ in positions], "driven": [0 for _ in positions]}
    readings = 1000 * _COUNTING_MS // TICK_US
    for key, edges_a_tick in (("quiet", 0), ("driven", EDGES // readings)):
        loop.senses.read(sample)
        for _ in range(readings):
            for level in (1, 0) * edges_a_tick:
                led.value(level)
                clock.sleep_us(TICK_US // edges_a_tick // 2)
            clock.sleep_us(0 if edges_a_tick else TICK_US)
            loop.senses.read(sample)
            for position in positions:
                counts[key][position] += sample.values[position]
            keep_in_touch(link, session)
    return counts


def _uart(link: "Link", session: "Session") -> "Figures":
    clock, pins = link.port.clock, link.loop.profile["board"]
    baud, parity, stop_bits = link.loop.stimulator.LINE  # type: ignore[attr-defined]
    uart = link.port.uart(pins["uart_tx_pin"], pins["uart_rx_pin"], baud, parity, stop_bits)
    echo = bytearray(len(_LOOPED_TEXT))
    errors = worst_us = 0
    for _ in range(_LOOPS):
        clock.sleep_us(TICK_US)
        while uart.any():
            uart.readinto(echo)
        start_us = clock.ticks_us()
        uart.write(_LOOPED_TEXT)
        while uart.any() < len(echo) and _since_us(link, start_us) < _LOOP_PATIENCE_US:
            clock.sleep_us(100)
        worst_us = max(worst_us, _since_us(link, start_us))
        errors += uart.readinto(echo) != len(echo) or echo != _LOOPED_TEXT
        keep_in_touch(link, session)
    return {"errors": errors, "loops": _LOOPS, "worst_us": worst_us}


def _hang(link: "Link", session: "Session") -> "Figures":
    link.loop.recorder.flush()
    link.port.watchdog(WATCHDOG_MS)
    for _ in range(HANG_MS):
        link.port.clock.sleep_us(1000)
    link.port.restart()  # the watchdog should have got there first
    return {}


_PARTS = {
    "platform": _platform,
    "ticks": _ticks,
    "sensors": _sensors,
    "counters": _counters,
    "uart": _uart,
    "hang": _hang,
}
