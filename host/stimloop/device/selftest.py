"""Measure on a board what no bench can, and judge it against what the firmware assumes."""

import statistics
from collections.abc import Iterator
from typing import Any, NamedTuple

from stimboard.link import selftest as on_board
from stimcore.wire import link as wire
from stimloop.device.device import Device
from stimloop.files.profile import has_counters

PASS, FAIL, SKIPPED, NOTED = "pass", "FAIL", "skipped", "noted"

_PATIENCE_S = 30.0
_BNO055_ID, _ALL_PARTS_PASSED = 0xA0, 0x0F
_WIRE_IT = "needs --jumpers"


class Row(NamedTuple):
    what: str
    measured: str
    wanted: str
    verdict: str


def selftest(device: Device, *, jumpers: bool = False) -> Iterator[Row]:
    """Yield each result as it comes. The board ends by restarting."""
    device.settled()
    yield from _platform(device)
    yield from _sensors(_measure(device, "sensors"))
    yield from _link(device)
    yield from _ticks(device)
    if has_counters(device.profile):
        yield from _counters(device, jumpers)
    if device.profile["board"]["sensors_only"]:
        yield Row("UART looped back", "", "a board that stimulates", SKIPPED)
    elif jumpers:
        looped = _measure(device, "uart")
        yield _at_most(f"UART looped back: errors in {looped['loops']}", looped["errors"], 0)
        yield _at_most("UART looped back: delay", looped["worst_us"] / 1000, 5, "ms")
    else:
        yield Row("UART looped back", "", _WIRE_IT, SKIPPED)
    yield from _hang(device)


def _measure(device: Device, part: str) -> Any:
    return device.connection.ask(wire.MEASURE, data=part.encode(), patience_s=_PATIENCE_S)


def _at_most(what: str, value: float, most: float, unit: str = "") -> Row:
    measured, wanted = f"{round(value, 1):g} {unit}".strip(), f"at most {most:g} {unit}".strip()
    return Row(what, measured, wanted, PASS if value <= most else FAIL)


def _at_least(what: str, value: float, least: float, unit: str = "") -> Row:
    measured, wanted = f"{round(value, 1):g} {unit}".strip(), f"at least {least:g} {unit}".strip()
    return Row(what, measured, wanted, PASS if value >= least else FAIL)


def _equal(what: str, value: object, wanted: object) -> Row:
    return Row(what, str(value), str(wanted), PASS if value == wanted else FAIL)


def _timed(what: str, value: float, most: float, unit: str) -> Row:
    """On the bench, files take no time."""
    return _at_most(what, value, most, unit) if value else Row(what, "", "a real board", SKIPPED)


def _platform(device: Device) -> Iterator[Row]:
    facts = _measure(device, "platform")
    yield Row("Firmware", f"{device.release} on {facts['name']}", "", NOTED)
    yield Row("Cause of the last boot", device.reset_cause, "", NOTED)
    yield Row("Clock", f"{facts['cpu_hz'] / 1e6:g} MHz", "", NOTED)
    yield _at_least("Free heap", facts["free_bytes"] / 1000, 16, "kB")
    if heaps := facts.get("idf_heaps"):  # each region's size, free, largest block and least free
        _, free, largest, least = zip(*heaps, strict=True)
        yield _at_least("Internal memory left for the radio", sum(free) / 1000, 8, "kB")
        yield Row("Internal memory: largest block", f"{max(largest) / 1000:g} kB", "", NOTED)
        yield Row("Internal memory: least since boot", f"{sum(least) / 1000:g} kB", "", NOTED)
    yield _timed("A collection", facts["collect_us"] / 1000, 60, "ms")
    yield _timed("Saving a profile", facts["save_us"] / 1000, 2000, "ms")
    status = device.status()
    yield _equal("Log", "has room" if status.logging else "full or absent", "has room")


def _sensors(sensors: dict[str, Any]) -> Iterator[Row]:
    reads = on_board.SENSOR_READS
    for name, found in sorted(sensors.items()):
        chip = {None: "no answer", _BNO055_ID: "BNO055"}.get(found["id"], f"ID {found['id']}")
        yield _equal(f"{name}: chip", chip, "BNO055")
        if found["id"] is None:
            continue
        passed = found["power_on_test"] == _ALL_PARTS_PASSED
        yield _equal(f"{name}: its own test", "passed" if passed else "failed", "passed")
        yield _at_most(f"{name}: reading 8 bytes", found["read_us"] / 1000, 2.5, "ms")
        yield Row(f"{name}: reading 20 bytes", f"{found['long_read_us'] / 1000:.3g} ms", "", NOTED)
        yield _at_most(f"{name}: bus errors in {reads}", found["errors"], 0)
        yield _at_most(f"{name}: bad norms in {reads}", found["bad_norms"], 0)
        yield Row(f"{name}: repeats in {reads}", str(found["repeats"]), "many if still", NOTED)
        yield _at_most(f"{name}: cost of its absence", found["absence_us"] / 1000, 5, "ms")


def _link(device: Device) -> Iterator[Row]:
    transport, trips_ms = device.connection.transport, []
    for _ in range(10):
        start_s = transport.now_s()
        device.connection.ask(wire.FETCH)
        trips_ms.append(1000 * (transport.now_s() - start_s))
    yield Row("Link: bytes in a packet", str(transport.chunk_bytes), "", NOTED)
    yield _at_most("Link: round trip", statistics.median(trips_ms), 300, "ms")
    statuses = list(device.watch(3, interval_ms=10))
    yield _at_least("Link: readings a second", len(statuses) / 3, 50)
    dropped = statuses[-1].dropped - statuses[0].dropped
    yield Row("Link: readings dropped for full buffers", str(dropped), "", NOTED)


def _ticks(device: Device) -> Iterator[Row]:
    device.set_interval()
    ticks = _measure(device, "ticks")
    # The algorithms need a tick within 20 ms, and the stimulator's driver needs some of that.
    yield _at_most("A tick: median", ticks["median_us"] / 1000, 17, "ms")
    yield _at_most("A tick: 99 % within", ticks["p99_us"] / 1000, 19, "ms")
    yield _at_most("A tick: worst", ticks["worst_us"] / 1000, 20, "ms")
    yield _at_most("Allocated in a tick", ticks["allocated_bytes"], 0, "bytes")


def _counters(device: Device, jumpers: bool) -> Iterator[Row]:
    counts = _measure(device, "counters")
    for channel, quiet, driven in zip(
        device.profile["channel"], counts["quiet"], counts["driven"], strict=True
    ):
        name = f"EMG input {channel['number']}"
        if jumpers:
            yield _equal(f"{name}: edges counted", driven, on_board.EDGES)
        else:
            yield _at_most(f"{name}: crossings in 1 s of rest", quiet, 10)
            yield Row(f"{name}: edges counted", "", _WIRE_IT, SKIPPED)


def _hang(device: Device) -> Iterator[Row]:
    start_s = device.connection.transport.now_s()
    device.restart_by(wire.MEASURE, data=b"hang", patience_s=2)
    elapsed_s = device.connection.transport.now_s() - start_s
    if device.profile["board"]["chip"] == "apollo3":  # it cannot tell why it restarted
        back_s = elapsed_s - device.connection.seen_ms / 1000
        yield _at_most("A deliberate hang is ended after", back_s, on_board.HANG_MS / 1000, "s")
        return
    yield _equal("A deliberate hang is ended by", device.reset_cause, "watchdog")
    yield Row("From the hang to a new connection", f"{elapsed_s:.1f} s", "", NOTED)
