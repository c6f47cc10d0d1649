"""The link to a stimulator: which replies are owed, and when to give it up.

One exchange is in flight at a time; nothing is queued or resent. A fault stops the device and is
latched. The link is then set up again in the background, but stays unready until `clear`.

The reply that all is well is known in advance, byte for byte. Such a receipt is only compared,
which costs a twentieth of parsing it.
"""

from stimcore import const, reasons

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from stimboard.ports import Clock, Uart
    from stimcore.wire.framing import Bytes, Receiver

REPLY_US = const(105_000)  # RehaStim2 promises a reply in 100 ms; the others promise nothing
SILENCE_US = const(285_000)  # from the last command that was answered to giving the link up
MOST_STRIKES = const(3)  # periods in a row whose pulse commands were lost or damaged

# Each reply that can be owed has a bit. A model shares the lowest eight out among its pulses.
PULSES = const(0xFF)
STATUS = const(0x100)
SET_UP = const(0x200)

_INBOX_BYTES = const(16)
_MOST_READS = const(8)
_STRANGE_BYTES = const(16)  # this many without one good frame are another protocol, not a glitch


def receipt(frame: "Bytes") -> "tuple[bytearray, bytearray, int]":
    """Return a good reply, a box to read one into, and their size."""
    return bytearray(frame), bytearray(len(frame)), len(frame)


class Exchange:
    def __init__(self, uart: "Uart", clock: "Clock", receiver: "Receiver") -> None:
        self.ready = False  # a dose would be delivered
        self.absence = reasons.STIMULATOR_ABSENT  # the likeliest reason for having no link
        self.fault = reasons.NONE
        self.fault_channel = 0
        self.skipped = 0
        # A ramp whose first pulses were lost would climb unfelt, and then start high.
        self.is_ramp_starting: "Callable[[], bool]" = bool

        # A method that is bound once is called at half the cost.
        self._ticks_us, self._ticks_diff = clock.ticks_us, clock.ticks_diff
        self._any, self._readinto, self._write = uart.any, uart.readinto, uart.write
        self._receiver = receiver
        self._inbox = bytearray(_INBOX_BYTES)
        self._receipts: "dict[int, tuple[bytearray, bytearray, int]]" = {}  # by bit
        self._strange_bytes = 0

        self._linked = False
        self._owed = 0
        self._asked_us = 0
        self._proven_us = 0  # when the last command that was answered had been sent
        self._reply_lost = self._spoilt = False
        self._strikes = 0

    def stop(self) -> None:
        """Tell the device to stop. Safe in any state; never raises."""
        self.ready = self._linked = self._reply_lost = self._spoilt = False
        self._strikes = 0
        try:
            self._send_stop()
        except Exception:
            self._owed = 0  # the next completed step tries again

    def clear(self) -> None:
        """Unlatch the fault, on a deliberate re-arm. `ready` follows as soon as there is a link."""
        self.fault = reasons.NONE
        self.fault_channel = 0
        self.ready = self._linked

    def _listen(self) -> bool:
        """Take receipts, and parse a little of anything else. Say whether more is waiting."""
        owed = self._owed
        while owed & PULSES + STATUS:
            first = owed & -owed
            good, box, size = self._receipts[first]
            count = self._readinto(box)
            if count != size or box != good:
                self._owed = owed
                return self._parse_owed(box, count) if count else False
            owed ^= first
            if not owed:
                self._settle(self._owed)
        return self._parse(self._inbox, self._readinto(self._inbox) or 0) if self._any() else False

    def _parse_owed(self, data: bytearray, size: int) -> bool:
        """Read on while pulses wait for their replies, but never let a flood hold the loop."""
        more = self._parse(data, size)
        for _ in range(_MOST_READS):
            if not (more and self._owed & PULSES):
                break
            more = self._parse(self._inbox, self._readinto(self._inbox) or 0)
        return more

    def _parse(self, data: bytearray, size: int) -> bool:
        receiver = self._receiver
        if not self._linked and self._strange_bytes < _STRANGE_BYTES:
            self._strange_bytes += size
        at = 0
        while at < size:
            at = receiver.feed(data, at, size)
            if receiver.size and receiver.intact:
                self._strange_bytes = 0
                if receiver.size > 2:  # every frame from a device has a result
                    self._handle(receiver.body, receiver.size)
        if self._strange_bytes >= _STRANGE_BYTES:
            self.absence = reasons.WRONG_STIMULATOR
        return self._any() > 0

    def _chase(self, now_us: int) -> None:
        """Ride out one lost reply by asking for the device's state, never by resending."""
        if self._reply_lost and self._ticks_diff(now_us, self._proven_us) > SILENCE_US:
            self._fail(reasons.STIMULATOR_SILENT)
        elif self._ticks_diff(now_us, self._asked_us) > REPLY_US:
            if not self._linked:
                self._send_stop()
                return
            self._reply_lost = True
            if self._owed & PULSES or self.is_ramp_starting():
                self._strike(reasons.STIMULATOR_SILENT)
            if self._linked:
                self._send_request()

    def _strike(self, reason: int) -> None:
        self.skipped += 1
        self._spoilt = False
        self._strikes += 1
        if self._strikes >= MOST_STRIKES or self.is_ramp_starting():
            self._fail(reason)

    # For the models' drivers to call.

    def _ask(self, frame: "Bytes", bit: int) -> None:
        self._asked_us = self._ticks_us()
        self._owed = bit
        self._write(frame)

    def _settle(self, bits: int) -> None:
        """Note replies that were owed. Set `_spoilt` first if a pulse was turned away."""
        self._owed &= ~bits
        if not self._owed:
            self._reply_lost = False
            self._proven_us = self._asked_us
            if self._spoilt:
                self._strike(reasons.STIMULATOR_REFUSED)
            elif bits & PULSES:
                self._strikes = 0

    def _link_up(self) -> None:
        self._linked = True
        self.ready = not self.fault
        self.absence = reasons.STIMULATOR_ABSENT

    def _fail(self, reason: int, channel: int = 0) -> None:
        if not self.fault:
            self.fault = reason
            self.fault_channel = channel
        self.stop()

    # For the models' drivers to supply.

    def _send_stop(self) -> None:
        """Ask the device to stop. This is also the first step of setting up the link."""
        raise NotImplementedError

    def _send_request(self) -> None:
        """Ask for the device's state if there is a link, or else take the next step to one."""
        raise NotImplementedError

    def _handle(self, body: bytearray, size: int) -> None:
        """Act on an intact frame from the device."""
        raise NotImplementedError
