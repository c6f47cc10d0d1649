"""The low-level mode of RehaMove3 and P24, in which each command gives one pulse on one channel.

These devices would queue ten commands and play them as a burst, so the commands of a period are
all answered before any more are sent.
"""

from stimboard.drivers.stimulators.paced import Paced
from stimcore import reasons
from stimcore.wire import sciencemode3 as wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from stimboard.ports import Clock, Uart
    from stimcore.records import Dose

_REQUEST_SEQUENCE = 32  # no channel has it
_LONGEST_REPLY = 64
_DEFAULT_VOLTAGE = b"\0"
_STOPS = (wire.LOW_STOP, wire.MID_STOP)
_ELECTRODE_ERRORS = (wire.ELECTRODE_ERROR, wire.LOW_CURRENT)


class LowLevel(Paced):
    LINE = wire.LINE
    IDENTIFY = 0  # a command that only this model knows

    def __init__(self, uart: "Uart", clock: "Clock", channels: "list[dict[str, Any]]") -> None:
        self._encoder = encoder = wire.Encoder()
        self._frames: "list[wire.ChannelFrames]" = []
        self._bits: "list[int]" = []
        self._receipts: "dict[int, bytes]" = {}
        for channel in channels:
            index, ceiling_ua = channel["number"] - 1, int(channel["max_ma"] * 1000)
            self._frames.append(wire.ChannelFrames(encoder, index, channel["width_us"], ceiling_ua))
            self._bits.append(1 << index)
            receipt = bytes(encoder.frame(index, wire.LOW_PULSE + 1, self._receipt_data(index)))
            self._receipts[1 << index] = receipt
        self._order = [self._bits.index(bit) for bit in sorted(self._bits)]
        self._unanswered = 0  # a bit for each channel
        self._damaged = False
        self._command = self._next_command = wire.LOW_STOP
        super().__init__(uart, clock, wire.Receiver(_LONGEST_REPLY), wire.STEP_UA, len(receipt))

    def _receipt_data(self, index: int) -> bytes:
        """Return the data of the good reply to a pulse."""
        raise NotImplementedError

    def _send(self, command: int) -> None:
        self._command = command
        data = _DEFAULT_VOLTAGE if command == wire.LOW_INIT else b""
        self._ask(self._encoder.frame(_REQUEST_SEQUENCE, command, data))

    def _send_stop(self) -> None:
        self._send(wire.LOW_STOP)

    def _send_request(self) -> None:
        self._send(wire.GET_STATE if self._linked else self._next_command)

    def _send_pulses(self, dose: "Dose") -> None:
        currents_ua, widths_us, sent = dose.current_ua, dose.width_us, 0
        for position in self._order:
            if currents_ua[position] >= self._step_ua:
                frame = self._frames[position].pulse(currents_ua[position], widths_us[position])
                if sent:
                    self._uart.write(frame)
                else:
                    self._ask(frame)
                sent |= self._bits[position]
        self._command = wire.LOW_PULSE
        self._unanswered = sent
        self._damaged = False

    def _take_receipts(self) -> int:
        inbox, unanswered, size = self._inbox, self._unanswered, 0
        while unanswered:
            first = unanswered & -unanswered
            size = self._uart.readinto(inbox) or 0
            if size != self._receipt_size or inbox != self._receipts[first]:
                break
            unanswered ^= first
            size = 0
        self._note_unanswered(unanswered)
        return size

    def _note_unanswered(self, unanswered: int) -> None:
        self._unanswered = unanswered
        if unanswered:
            return
        if self._damaged:
            self._answered()
            self._strike(reasons.STIMULATOR_REFUSED)
        else:
            self._delivered()

    def _handle(self, body: bytearray, size: int) -> None:
        if size < 3:
            return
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
        elif self._awaiting and command == self._command + 1 and result != wire.TRANSFER_ERROR:
            self._answered()
            state = body[3] if size > 3 else wire.IDLE
            if not self._linked:
                self._go_on_linking(result, state)
            elif result != wire.OK:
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
        elif self._pulses_in_flight:
            self._damaged |= result == wire.TRANSFER_ERROR
            self._note_unanswered(self._unanswered & ~(1 << index))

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
