"""The low-level mode of RehaMove3 and P24, in which each command gives one pulse on one channel.

These devices would queue ten commands and play them as a burst, so the commands of a period are
all answered before any more are sent.
"""

from stimboard.drivers.stimulators.exchange import SET_UP, STATUS, receipt
from stimboard.drivers.stimulators.paced import Paced
from stimcore import const, reasons
from stimcore.wire import sciencemode3 as wire
from stimcore.wire.pulse_frames import PulseFrames

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from stimboard.ports import Clock, Uart
    from stimcore.records import Dose

_REQUEST_SEQUENCE = const(32)  # no channel has it
_LONGEST_REPLY = const(64)
_DEFAULT_VOLTAGE = b"\0"
_STOPS = (wire.LOW_STOP, wire.MID_STOP)
_ELECTRODE_ERRORS = (wire.ELECTRODE_ERROR, wire.LOW_CURRENT)


class LowLevel(Paced):
    LINE = wire.LINE
    IDENTIFY = 0  # a command that only this model knows

    def __init__(self, uart: "Uart", clock: "Clock", channels: "list[dict[str, Any]]") -> None:
        super().__init__(uart, clock, wire.Receiver(_LONGEST_REPLY), wire.STEP_UA)
        self._encoder = encoder = wire.Encoder()
        self._frames = PulseFrames(encoder, channels)
        self._owes_many = len(channels) > 2
        for channel in channels:
            index = channel["number"] - 1
            reply = encoder.frame(index, wire.LOW_PULSE + 1, self._receipt_data(index))
            self._receipts[1 << index] = receipt(reply)
        self._get_state = bytes(encoder.frame(_REQUEST_SEQUENCE, wire.GET_STATE))
        running = bytes((wire.OK, wire.LOW_LEVEL, wire.FULL_VOLTAGE))
        self._receipts[STATUS] = receipt(
            encoder.frame(_REQUEST_SEQUENCE, wire.GET_STATE + 1, running)
        )
        self._command = self._next_command = wire.LOW_STOP

    def _receipt_data(self, index: int) -> bytes:
        """Return the data of the good reply to a pulse."""
        raise NotImplementedError

    def _set_up(self, command: int) -> None:
        self._command = command
        data = _DEFAULT_VOLTAGE if command == wire.LOW_INIT else b""
        self._ask(self._encoder.frame(_REQUEST_SEQUENCE, command, data), SET_UP)

    def _send_stop(self) -> None:
        self._next_command = wire.LOW_STOP
        self._set_up(wire.LOW_STOP)

    def _send_request(self) -> None:
        if self._linked:
            self._ask(self._get_state, STATUS)
        else:
            self._set_up(self._next_command)

    def _send_pulses(self, dose: "Dose") -> int:
        return self._frames.emit(dose, self._write)

    def _handle(self, body: bytearray, size: int) -> None:
        sequence, command, result = body[0] >> 2, body[1], body[2]
        if command == wire.LOW_PULSE + 1:
            self._handle_pulse_reply(sequence, result)
        elif command == wire.GENERAL_ERROR:
            # After a transfer error the proper reply is missing, and is chased like a lost one.
            if self._linked and result != wire.TRANSFER_ERROR:
                self._fail(reasons.STIMULATOR_FAILED)
        elif command == wire.UNKNOWN_COMMAND:
            if not self._linked:
                self.absence = reasons.WRONG_STIMULATOR
        elif result != wire.TRANSFER_ERROR:
            self._handle_other_reply(command - 1, result, body[3] if size > 3 else wire.IDLE)

    def _handle_other_reply(self, command: int, result: int, state: int) -> None:
        if self._owed == SET_UP and command == self._command:
            self._settle(SET_UP)
            self._go_on_linking(result, state)
        elif self._owed == STATUS and command == wire.GET_STATE:
            self._settle(STATUS)
            if result != wire.OK:
                self._fail(reasons.STIMULATOR_FAILED)
            elif state != wire.LOW_LEVEL:
                self._fail(reasons.STIMULATOR_RESTARTED)

    def _handle_pulse_reply(self, index: int, result: int) -> None:
        if not self._linked or index > 7:
            return
        if result in _ELECTRODE_ERRORS:
            self._fail(reasons.ELECTRODE, index + 1)
        elif result == wire.NOT_INITIALISED:
            self._fail(reasons.STIMULATOR_RESTARTED)
        elif result == wire.PARAMETER_ERROR:
            self._fail(reasons.STIMULATOR_REFUSED)
        elif result > wire.TRANSFER_ERROR:
            self._fail(reasons.STIMULATOR_FAILED)
        elif self._owed & 1 << index:
            self._spoilt |= result == wire.TRANSFER_ERROR
            self._settle(1 << index)

    def _go_on_linking(self, result: int, state: int) -> None:
        """Stop, end any mid-level run left by another program, check the model, and start."""
        command = self._command
        self._next_command = wire.LOW_STOP
        if command in _STOPS:  # either may be refused: the state will tell
            self._next_command = wire.GET_STATE
        elif result != wire.OK:
            return
        elif command == wire.GET_STATE:
            if state != wire.LOW_LEVEL:
                self._next_command = self.IDENTIFY if state == wire.IDLE else wire.MID_STOP
        elif command == self.IDENTIFY:
            self._next_command = wire.LOW_INIT
        else:
            self._link_up()
