"""The RehaStim2, run in one-shot mode: each command gives every channel one pulse."""

from stimboard.drivers.stimulators.paced import Paced
from stimcore import reasons
from stimcore.devices import MODELS
from stimcore.wire import sciencemode2 as wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from stimboard.ports import Clock, Uart
    from stimcore.records import Dose

_ACCEPT = bytes((wire.OK,))
_PASSING_ERRORS = (wire.TRANSFER_ERROR, wire.BUSY)
# No number between these two needs escaping.
_FIRST_SEQUENCE = 0x10
_LAST_SEQUENCE = 0x7F


class Driver(Paced):
    LINE = wire.LINE

    def __init__(self, uart: "Uart", clock: "Clock", channels: "list[dict[str, Any]]") -> None:
        numbers: "list[int]" = [channel["number"] for channel in channels]
        self._numbers = numbers
        self._order = [numbers.index(number) for number in sorted(numbers)]
        self._list = wire.one_shot_list(sum(1 << number - 1 for number in numbers))
        self._encoder = wire.Encoder(max(len(self._list), 4 * len(numbers)))
        step_ua = MODELS["rehastim2"].step_ua
        super().__init__(uart, clock, wire.Receiver(), step_ua, len(self._encoder.receipt))
        self._sequence = _LAST_SEQUENCE
        self._command = wire.STOP_LIST
        self._stopped = False
        # Bits for the positions used in the last two lists: an electrode error may be about either.
        self._last_used = self._earlier_used = 0

    def _number(self, command: int) -> int:
        """Note the command whose reply is to be awaited, and return its sequence number."""
        self._command = command
        self._sequence = self._sequence + 1 if self._sequence < _LAST_SEQUENCE else _FIRST_SEQUENCE
        return self._sequence

    def _send(self, command: int, data: bytes = b"") -> None:
        self._ask(self._encoder.frame(self._number(command), command, data))

    def _send_stop(self) -> None:
        self._stopped = False
        self._send(wire.STOP_LIST)

    def _send_request(self) -> None:
        if self._linked:
            self._send(wire.GET_MODE)
        elif self._stopped:
            self._send(wire.INIT_LIST, self._list)
        else:
            self._send_stop()

    def _send_pulses(self, dose: "Dose") -> None:
        self._ask(self._encoder.pulses(self._number(wire.START_LIST), dose, self._order))
        self._earlier_used = self._last_used if self._in_burst else 0
        self._last_used = self._encoder.used

    def _take_receipts(self) -> int:
        size = self._uart.readinto(self._inbox) or 0
        if size != self._receipt_size or self._inbox != self._encoder.receipt:
            return size
        self._delivered()
        return 0

    def _handle(self, body: bytearray, size: int) -> None:
        if size < 3:
            return
        command, result = body[1], body[2]
        if command == self._command + 1:
            if self._awaiting and body[0] == self._sequence:
                self._answered()
                self._handle_reply(result, body[3] if size > 3 else wire.MODE_START)
        elif command == wire.INIT:
            self._greet(body[0])
        elif command == wire.STIMULATION_ERROR:
            if result == wire.ELECTRODE_ERROR:
                self._fail(reasons.ELECTRODE, self._suspect())
            elif result == wire.SWITCH_ERROR:
                self._fail(reasons.STIMULATOR_SWITCH)
            else:
                self._fail(reasons.STIMULATOR_FAILED)

    def _handle_reply(self, result: int, mode: int) -> None:
        command = self._command
        if not self._linked:
            self._stopped = command == wire.STOP_LIST and result == wire.OK
            if command == wire.INIT_LIST and result == wire.OK:
                self._link_up()
        elif result == wire.OK:
            if command == wire.START_LIST:
                self._delivered()
            elif mode == wire.MODE_START:  # it stopped, and the frame that says why was lost
                self._fail(reasons.STIMULATOR_FAILED)
        elif result not in _PASSING_ERRORS:
            self._fail(reasons.STIMULATOR_REFUSED)
        elif command == wire.START_LIST:
            self._strike(reasons.STIMULATOR_REFUSED)

    def _greet(self, sequence: int) -> None:
        """Answer INIT, which the device sends only until it is connected."""
        if self._linked:
            self._fail(reasons.STIMULATOR_RESTARTED)
        # The maker's document gives no version number, so none is turned away.
        self._uart.write(self._encoder.frame(sequence, wire.INIT_ACK, _ACCEPT))
        self._awaiting = self._stopped = False

    def _suspect(self) -> int:
        """The device does not say which electrode failed. Name it if only one was in use."""
        used = self._last_used | self._earlier_used
        for position in self._order:
            if used == 1 << position:
                return self._numbers[position]
        return 0
