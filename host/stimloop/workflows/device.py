"""The public Device: a board, real or on the bench, with what its mode allows."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, Self

from stimcore import records
from stimloop.device import device as plain
from stimloop.device.device import PathName
from stimloop.device.stored import loaded
from stimloop.model.profile import Profile
from stimloop.modes import mode_of

if TYPE_CHECKING:
    from stimloop.bench.live import LiveBench
    from stimloop.model.body import Body


class Device(plain.Device):
    """Get one from `connect` or `bench`, and close it, or use it in a `with` block.

    Methods block until the board has confirmed, and raise StimloopError if it refuses or has gone.
    Any thread may call them.
    """

    live_bench: LiveBench | None = None  # internal

    @classmethod
    def bench(
        cls,
        profile: PathName | Profile,
        *,
        body: Body | None = None,
        realtime: bool = True,
        checked: bool = True,
    ) -> Self:
        """Boot the firmware on virtual hardware. Unless `realtime`, time passes only in waits."""
        from stimloop.bench.bench import KEY
        from stimloop.bench.live import LiveBench
        from stimloop.bench.transports import VirtualBle
        from stimloop.modes.rig import bench_for

        bench = bench_for(loaded(profile), body)
        bench.checked = checked
        with ExitStack() as stack:
            live = stack.enter_context(LiveBench(bench, realtime=realtime))
            device = cls(VirtualBle(live), KEY)
            stack.push(device._closing)
            device.live_bench, device._closing = live, stack.pop_all()
        return device

    def adjust(
        self,
        *,
        target_rpm: float | None = None,
        balance_percent: int | None = None,
        windows: Mapping[int, tuple[float, float]] | None = None,
        cool_down: bool = False,
        muscle_delay_ms: int | None = None,
    ) -> None:
        """Change a ride until the next boot. `windows` gives on and off percent by channel."""
        commands = mode_of(self.profile).adjustments(
            self.profile, target_rpm, balance_percent, windows or {}, cool_down, muscle_delay_ms
        )
        for target, argument in commands:
            self.connection.ask(records.ADJUST, target, argument)
