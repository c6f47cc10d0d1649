"""A RehaStim2 in ScienceMode, after the maker's protocol description 1.24.

Where that is silent, this is the choice that is hardest on a driver: every command takes the
full 10 to 24 ms, and a stop is turned away as busy like any other command.
"""

import random
import struct
from collections.abc import Callable
from functools import partial

from stimcore.devices import MODELS
from stimcore.wire import sciencemode2 as wire
from stimloop.bench.stimulators.device import Delivery, VirtualStimulator

INIT_EVERY_US = 500_000
WATCHDOG_US = 1_200_000
SLOT_US = 1_500
LEAST_INTERVAL_US = 8_000

_MODEL = MODELS["rehastim2"]


def _in_range(width_us: int, current_ma: int) -> bool:
    return width_us <= 500 and current_ma <= 130


class RehaStim2(VirtualStimulator):
    line = wire.LINE

    def __init__(self, rng: random.Random) -> None:
        super().__init__(rng, wire.Receiver())
        self.switch_pressed = False
        self.commands_to_refuse = 0  # as busy
        self._encoder = wire.Encoder()
        self._handlers: dict[int, Callable[[bytes], int]] = {
            wire.GET_MODE: self._get_mode,
            wire.INIT_LIST: self._init_list,
            wire.START_LIST: self._start_list,
            wire.STOP_LIST: self._stop_list,
            wire.SINGLE_PULSE: self._single_pulse,
        }
        self._epoch = 0  # pulses planned before the last halt carry an older one
        self._channels: list[int] = []
        self._slow_channels: list[int] = []
        self._slow_factor = self._spacing_us = self._interval_us = 0
        self._settings: list[tuple[int, int, int]] = []  # extra pulses, width, current
        self._power_on()

    def press_switch(self) -> None:
        """Press the emergency switch. It stays down until `switch_pressed` is cleared."""
        self.switch_pressed = True
        self._abort(wire.SWITCH_ERROR)

    def fail_module(self) -> None:
        self._abort(wire.MODULE_ERROR)

    def _power_on(self) -> None:
        self.connected = self._busy = False
        self._own_sequence = 0
        self._fed_us = self._now_us
        self._halt()
        self._keep_watch()

    def _halt(self) -> None:
        self.mode = wire.MODE_START
        self._epoch += 1
        self._list_ends_us = self._now_us

    def _abort(self, error: int) -> None:
        self._halt()
        if self.connected:
            self._announce(wire.STIMULATION_ERROR, error)

    def _announce(self, command: int, value: int) -> None:
        self._reply(self._encoder.frame(self._own_sequence, command, bytes([value])))
        self._own_sequence = self._own_sequence + 1 & 0xFF

    def _keep_watch(self) -> None:
        if self.connected and self._now_us - self._fed_us >= WATCHDOG_US:
            self.connected = False
            self._halt()
        if self.connected:
            self._at(self._fed_us + WATCHDOG_US, self._keep_watch)
        else:
            self._announce(wire.INIT, wire.VERSION)
            self._at(self._now_us + INIT_EVERY_US, self._keep_watch)

    def _handle(self, body: bytes, intact: bool) -> None:
        sequence, command, data = body[0], body[1], body[2:]
        if intact:
            self._fed_us = self._now_us
        if not self.connected:
            self.connected = intact and command == wire.INIT_ACK and data == bytes([wire.OK])
        elif command not in self._handlers:
            if intact and command not in (wire.WATCHDOG, wire.INIT_ACK):
                self._reply(self._encoder.frame(sequence, wire.UNKNOWN_COMMAND, bytes([command])))
        elif not intact:
            self._acknowledge(sequence, command, wire.TRANSFER_ERROR)
        elif self._busy or self.commands_to_refuse:
            self.commands_to_refuse = max(0, self.commands_to_refuse - 1)
            self._acknowledge(sequence, command, wire.BUSY)
        else:
            self._busy = True
            latency_us = self._rng.randint(_MODEL.least_latency_us, _MODEL.most_latency_us)
            due_us = max(self._now_us + latency_us + self.extra_latency_us, self._list_ends_us)
            self._at(due_us, partial(self._execute, sequence, command, data))

    def _execute(self, sequence: int, command: int, data: bytes) -> None:
        self._busy = False
        if self.connected:
            self._acknowledge(sequence, command, self._handlers[command](data))

    def _acknowledge(self, sequence: int, command: int, result: int) -> None:
        data = [result, self.mode] if (command, result) == (wire.GET_MODE, wire.OK) else [result]
        self._reply(self._encoder.frame(sequence, command + 1, bytes(data)))

    def _get_mode(self, data: bytes) -> int:
        return wire.PARAMETER_ERROR if data else wire.OK

    def _stop_list(self, data: bytes) -> int:
        if data:
            return wire.PARAMETER_ERROR
        self._halt()
        return wire.OK

    def _init_list(self, data: bytes) -> int:
        if self.mode != wire.MODE_START:
            return wire.WRONG_MODE
        if len(data) != 7:
            return wire.PARAMETER_ERROR
        factor, mask, slow_mask, spacing, interval, execution = struct.unpack(">4BHB", data)
        interval_us = 1000 + 500 * interval if interval else 0
        if factor > 7 or not mask or interval > 2048 or execution > 1:
            return wire.PARAMETER_ERROR
        if 0 < interval_us < LEAST_INTERVAL_US:
            return wire.PARAMETER_ERROR
        self._channels = [bit + 1 for bit in range(8) if mask >> bit & 1]
        self._slow_channels = [bit + 1 for bit in range(8) if slow_mask >> bit & 1]
        self._slow_factor = factor
        self._spacing_us = max(1500 + 500 * spacing, LEAST_INTERVAL_US)
        self._interval_us = interval_us
        self._lists_run = 0
        self.mode = wire.MODE_INITIALISED
        return wire.OK

    def _start_list(self, data: bytes) -> int:
        if self.mode == wire.MODE_START:
            return wire.WRONG_MODE
        if len(data) != 4 * len(self._channels):
            return wire.PARAMETER_ERROR
        settings = list(struct.iter_unpack(">BHB", data))
        if not all(extra <= 2 and _in_range(width, current) for extra, width, current in settings):
            return wire.PARAMETER_ERROR
        self._settings = settings
        if not self._interval_us or self.mode == wire.MODE_INITIALISED:
            self._run_list(self._epoch)
        self.mode = wire.MODE_STARTED
        return wire.OK

    def _single_pulse(self, data: bytes) -> int:
        if self.mode != wire.MODE_START:
            return wire.WRONG_MODE
        if len(data) != 4:
            return wire.PARAMETER_ERROR
        index, width_us, current_ma = struct.unpack(">BHB", data)
        if index > 7 or not _in_range(width_us, current_ma):
            return wire.PARAMETER_ERROR
        self._plan(self._now_us, index + 1, width_us, current_ma)
        return wire.OK

    def _run_list(self, epoch: int) -> None:
        if epoch != self._epoch:
            return
        slow_ones_rest = self._lists_run % (self._slow_factor + 1)
        self._lists_run += 1
        slot_us = self._now_us
        for channel, (extra, width_us, current_ma) in zip(
            self._channels, self._settings, strict=True
        ):
            if current_ma and not (slow_ones_rest and channel in self._slow_channels):
                for repeat in range(extra + 1):
                    self._plan(slot_us + repeat * self._spacing_us, channel, width_us, current_ma)
            slot_us += SLOT_US
        if self._interval_us:
            self._at(self._now_us + self._interval_us, partial(self._run_list, epoch))
        else:
            self._list_ends_us = slot_us

    def _plan(self, time_us: int, channel: int, width_us: int, current_ma: int) -> None:
        pulse = Delivery(time_us, channel, current_ma, max(width_us, 20), balanced=True)
        self._at(time_us, partial(self._fire, self._epoch, pulse))

    def _fire(self, epoch: int, pulse: Delivery) -> None:
        if epoch != self._epoch or not pulse.current_ma:
            return
        if self.switch_pressed:
            self._abort(wire.SWITCH_ERROR)
        elif pulse.channel in self.loose_electrodes:
            self._abort(wire.ELECTRODE_ERROR)
        else:
            self.deliveries.append(pulse)
