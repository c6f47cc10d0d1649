"""Boards on the bench, with a host connected. Time passes only while the host waits."""

from contextlib import contextmanager

from stimloop.bench.bench import KEY, Bench
from stimloop.bench.live import BOOT_S, LiveBench
from stimloop.bench.transports import VirtualBle, VirtualUsb
from stimloop.modes.rig import rig_for
from stimloop.workflows.device import Device
from support.runs import Pedaller, starter


def transport(live, line):
    """`line` is "usb", or the MTU of a BLE connection."""
    return VirtualUsb(live) if line == "usb" else VirtualBle(live, line)


@contextmanager
def powered(profile=None, body=None, *, prepare=None, runtime=None, realtime=False, **options):
    bench = Bench(profile or starter(), body or Pedaller(), rig_for, lead_in_s=BOOT_S, **options)
    if prepare:
        prepare(bench)
    with LiveBench(bench, runtime, realtime=realtime) as live:
        yield live
    assert not bench.crashes, bench.crashes[0]


@contextmanager
def connected(line=247, profile=None, body=None, **options):
    """Yield a Device and its LiveBench."""
    with powered(profile, body, **options) as live, Device(transport(live, line), KEY) as device:
        yield device, live


def pulses_during(live, seconds):
    """Let time pass without the host, and return the pulses of that time."""
    before = len(live.bench.pulses)
    live.wait(seconds)
    return live.bench.pulses[before:]


def last_pulse_s(live):
    return live.bench.pulses[-1].time_s
