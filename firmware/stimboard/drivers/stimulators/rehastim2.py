"""The RehaStim2, run in one-shot mode: each command gives every channel one pulse."""

from stimboard.drivers.stimulators.exchange import SET_UP, STATUS, receipt
from stimboard.drivers.stimulators.paced import Paced
from stimcore import const, reasons
from stimcore.wire import sciencemode2 as wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from stimboard.ports import Clock, Uart
    from stimcore.records import Dose

# Lists take the sequence numbers 1 and 2 in turn, which are also the bits of their replies.
_EITHER_LIST = const(3)
_REQUEST_SEQUENCE = const(4)
_LONGEST_REPLY = const(16)
_ACCEPT = b"\0"


class Driver(Paced):
    LINE = wire.LINE

    def __init__(self, uart: "Uart", clock: "Clock", channels: "list[dict[str, Any]]") -> None:
        super().__init__(uart, clock, wire.Receiver(_LONGEST_REPLY), wire.STEP_UA)
        numbers: "list[int]" = [channel["number"] for channel in channels]
        self._numbers = numbers
        self._order = [numbers.index(number) for number in sorted(numbers)]
        size = wire.LIST_BYTES_PER_CHANNEL * len(numbers)
        self._pulses = {sequence: bytearray(size) for sequence in (1, 2)}  # each list's data
        self._list = wire.one_shot_list(sum(1 << number - 1 for number in numbers))
        self._encoder = encoder = wire.Encoder(max(len(self._list), size))
        self._get_mode = bytes(encoder.frame(_REQUEST_SEQUENCE, wire.GET_MODE))
        for sequence in (1, 2):
            self._receipts[sequence] = receipt(
                encoder.frame(sequence, wire.START_LIST + 1, _ACCEPT)
            )
        self._status_receipts = [  # before and after the first list
            receipt(encoder.frame(_REQUEST_SEQUENCE, wire.GET_MODE + 1, bytes((wire.OK, mode))))
            for mode in (wire.MODE_INITIALISED, wire.MODE_STARTED)
        ]
        self._receipts[STATUS] = self._status_receipts[0]
        self._sequence = 1
        self._set_up_command = wire.STOP_LIST
        self._stopped = False
        self._lists_in_burst = 0  # counts to 2; 0 until the first list on this link

    def _set_up(self, command: int, data: bytes = b"") -> None:
        self._set_up_command = command
        self._ask(self._encoder.frame(_REQUEST_SEQUENCE, command, data), SET_UP)

    def _send_stop(self) -> None:
        self._stopped = False
        self._lists_in_burst = 0
        self._set_up(wire.STOP_LIST)

    def _send_request(self) -> None:
        if self._linked:
            self._receipts[STATUS] = self._status_receipts[self._lists_in_burst > 0]
            self._ask(self._get_mode, STATUS)
        elif self._stopped:
            self._set_up(wire.INIT_LIST, self._list)
        else:
            self._send_stop()

    def _send_pulses(self, dose: "Dose") -> int:
        self._sequence = sequence = self._sequence ^ _EITHER_LIST
        self._lists_in_burst = 2 if self._in_burst else 1
        wire.fill_list(self._pulses[sequence], self._order, dose)
        self._write(self._encoder.frame(sequence, wire.START_LIST, self._pulses[sequence]))
        return sequence

    def _handle(self, body: bytearray, size: int) -> None:
        sequence, command, result = body[0], body[1], body[2]
        if command == wire.INIT:
            self._greet(sequence)
        elif command == wire.STIMULATION_ERROR:
            self._handle_error(result)
        elif self._owed == SET_UP:
            if command == self._set_up_command + 1:
                self._settle(SET_UP)
                self._stopped = command == wire.STOP_LIST + 1 and result == wire.OK
                if command == wire.INIT_LIST + 1 and result == wire.OK:
                    self._link_up()
        elif command == wire.START_LIST + 1 and self._owed and sequence == self._owed:
            self._spoilt = result != wire.OK
            self._judge(result)
        elif command == wire.GET_MODE + 1 and self._owed == STATUS:
            if size > 3 and body[3] == wire.MODE_START:  # the frame that says why was lost
                self._fail(reasons.STIMULATOR_FAILED)
            else:
                self._judge(result)

    def _judge(self, result: int) -> None:
        if result == wire.OK or result == wire.TRANSFER_ERROR or result == wire.BUSY:
            self._settle(self._owed)
        else:
            self._fail(reasons.STIMULATOR_REFUSED)

    def _handle_error(self, error: int) -> None:
        if error == wire.ELECTRODE_ERROR:
            self._fail(reasons.ELECTRODE, self._suspect())
        elif error == wire.SWITCH_ERROR:
            self._fail(reasons.STIMULATOR_SWITCH)
        else:
            self._fail(reasons.STIMULATOR_FAILED)

    def _greet(self, sequence: int) -> None:
        """Answer INIT, which the device sends only until it is connected."""
        if self._linked:
            self._fail(reasons.STIMULATOR_RESTARTED)
        # The maker's document gives no version number, so none is turned away.
        self._write(self._encoder.frame(sequence, wire.INIT_ACK, _ACCEPT))
        self._owed = 0
        self._stopped = False

    def _suspect(self) -> int:
        """The device does not say which electrode failed. Name it if the last lists used one."""
        last, earlier = self._pulses[self._sequence], self._pulses[self._sequence ^ _EITHER_LIST]
        suspect = at = 0
        for position in self._order if self._lists_in_burst else ():
            at += wire.LIST_BYTES_PER_CHANNEL
            if last[at - 1] or (self._lists_in_burst == 2 and earlier[at - 1]):  # its current
                if suspect:
                    return 0
                suspect = self._numbers[position]
        return suspect
