"""What all stimulator drivers share: when a pulse goes out, and when the link is given up.

Pulses keep to a grid, one command a period. A late pulse leaves the grid where it is, and a
missed one is never made up for. One command is in flight at a time; none is queued or resent.
Nothing but a stop is sent unless a step has just completed, so a hung loop falls silent.

A fault stops the device and is latched. The link is then set up again in the background, but
only `clear` lets a pulse out.
"""

from stimcore import reasons

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimboard.ports import Clock, Uart
    from stimcore.records import Dose
    from stimcore.wire.framing import Bytes, Receiver


FRESH_US = 30_000  # an older dose is never sent
SLACK_US = 5_000  # by how much two commands may be closer than a period, to get back on the grid
REPLY_US = 105_000  # RehaStim2 promises a reply in 100 ms; the others promise nothing
STATUS_US = 130_000  # between status requests while there are no pulses to prove the link
SILENCE_US = 285_000  # from the last command that was answered to giving the link up
MOST_STRIKES = 3  # pulse commands lost or damaged in a row

_EAGER_US = 1_000  # between looks for a reply that holds a pulse up
_PATIENT_US = 10_000  # between looks for any other reply
_IDLE_US = 50_000
_STRANGE_BYTES = 16  # this many without one good frame are another protocol, not a glitch


class Paced:
    """A model's driver adds the methods at the end of this class."""

    def __init__(
        self, uart: "Uart", clock: "Clock", receiver: "Receiver", step_ua: int, receipt_size: int
    ) -> None:
        self.ready = False  # a dose would be delivered
        self.absence = reasons.STIMULATOR_ABSENT  # the likeliest reason for having no link
        self.fault = reasons.NONE
        self.fault_channel = 0
        self.skipped = 0
        self.sent_count = 0
        self.answered_count = 0  # the value of sent_count that the device last confirmed
        now_us = clock.ticks_us()
        self.sent_us = clock.ticks_add(now_us, -1_000_000)

        self._uart = uart
        self._clock = clock
        self._receiver = receiver
        self._inbox = bytearray(receipt_size)
        self._receipt_size = receipt_size
        self._step_ua = step_ua
        self._strange_bytes = 0

        self._dose: "Dose | None" = None
        self._accepted_us = now_us
        self._period_us = 0  # 0 while the dose is silence
        self._in_burst = False
        self._grid_us = now_us  # when the last pulse was due
        self._wake_us = now_us
        self._wakes_to_pulse = False

        self._linked = False
        self._awaiting = self._pulses_in_flight = False
        self._asked_us = now_us
        self._proven_us = now_us  # when the last command that was answered had been sent
        self._reply_lost = False
        self._strikes = 0

    def accept(self, dose: "Dose") -> None:
        """Take the dose of a step that has just completed."""
        self._accepted_us = now_us = self._clock.ticks_us()
        period_us = 0
        for current_ua in dose.current_ua:
            if current_ua >= self._step_ua:
                period_us = dose.period_us
                break
        if period_us != self._period_us or self._dose is None:
            self._period_us = period_us
            self._wake_us = now_us
        self._dose = dose

    def service(self) -> int:
        """Read replies and send what is due. Return the µs until there may be more to do."""
        clock = self._clock
        now_us = clock.ticks_us()
        wait_us = clock.ticks_diff(self._wake_us, now_us)
        if wait_us > 0:
            return wait_us
        more_to_read = self._listen()
        now_us = clock.ticks_us()
        wait_us = self._act(now_us)
        if more_to_read and wait_us > _EAGER_US:
            wait_us, self._wakes_to_pulse = _EAGER_US, False
        self._wake_us = clock.ticks_add(now_us, wait_us)
        wait_us = clock.ticks_diff(self._wake_us, clock.ticks_us())
        return wait_us if wait_us > 0 else 0

    def make_way(self, duration_us: int) -> None:
        """Before something that blocks this long, wait for and send a pulse that it would delay."""
        if self._wakes_to_pulse:
            clock = self._clock
            wait_us = clock.ticks_diff(self._wake_us, clock.ticks_us())
            if wait_us < duration_us:
                if wait_us > 0:
                    clock.sleep_us(wait_us)
                self.service()

    def stop(self) -> None:
        """Forget the dose and tell the device to stop. Safe in any state; never raises."""
        self._dose = None
        self._period_us = 0
        self.ready = self._linked = self._in_burst = self._wakes_to_pulse = False
        self._pulses_in_flight = self._reply_lost = False
        self._strikes = 0
        try:
            self._send_stop()
        except Exception:
            self._awaiting = False  # the next completed step tries again

    def clear(self) -> None:
        """Unlatch the fault, on a deliberate re-arm. `ready` follows as soon as there is a link."""
        if self.fault:
            self.fault = reasons.NONE
            self.fault_channel = 0
            self.ready = self._linked
            self._dose = None  # it was decided before the fault was dealt with
            self._period_us = 0

    def _listen(self) -> bool:
        """Parse at most one inboxful, so that a flood cannot hold the loop. Say if more waits."""
        size = self._take_receipts() if self._pulses_in_flight else 0
        if not size:
            if not self._uart.any():
                return False
            size = self._uart.readinto(self._inbox) or 0
        self._parse(size)
        return self._uart.any() > 0

    def _parse(self, size: int) -> None:
        receiver = self._receiver
        if not self._linked and self._strange_bytes < _STRANGE_BYTES:
            self._strange_bytes += size
        at = 0
        while at < size:
            at = receiver.feed(self._inbox, at, size)
            if receiver.size and receiver.intact:
                self._strange_bytes = 0
                self._handle(receiver.body, receiver.size)
        if self._strange_bytes >= _STRANGE_BYTES:
            self.absence = reasons.WRONG_STIMULATOR

    def _act(self, now_us: int) -> int:
        self._wakes_to_pulse = False
        if self._clock.ticks_diff(now_us, self._accepted_us) > FRESH_US:
            self._dose = None
        dose = self._dose
        if dose is None:
            self._in_burst = False
            return _IDLE_US
        if self._awaiting:
            self._chase(now_us)
        if self._period_us and self.ready:
            wait_us = self._pace(dose, now_us)
            if wait_us <= _IDLE_US:
                return wait_us
            self._wakes_to_pulse = False
        elif self._period_us and not self.fault:
            # To wait for the link would let the ramp climb unfelt, and then start high.
            self._fail(self.absence)
        else:
            self._in_burst = False
        return self._keep_in_touch(now_us)

    def _pace(self, dose: "Dose", now_us: int) -> int:
        """Send a pulse if one is due. Return the time to the next."""
        clock, period_us = self._clock, self._period_us
        since_us = clock.ticks_diff(now_us, self.sent_us)
        if self._in_burst:
            late_us = clock.ticks_diff(now_us, self._grid_us) - period_us
            wait_us = max(-late_us, period_us - SLACK_US - since_us)
        else:
            late_us = 0
            wait_us = period_us - since_us if since_us >= 0 else 0  # negative: the ticks wrapped
        if wait_us > 0:
            self._wakes_to_pulse = True
            return wait_us
        missed = late_us > period_us >> 1
        if self._awaiting:
            if missed:
                self.skipped += 1
                self._grid_us = clock.ticks_add(self._grid_us, period_us)
            return _EAGER_US
        if missed:
            self.skipped += (late_us + (period_us >> 1)) // period_us
            late_us = 0
        self._send_pulses(dose)
        self.sent_us = self._asked_us
        self.sent_count += 1
        self._grid_us = clock.ticks_add(now_us, -late_us)
        self._in_burst = self._pulses_in_flight = self._wakes_to_pulse = True
        return period_us - min(late_us, SLACK_US)

    def _keep_in_touch(self, now_us: int) -> int:
        if not self._awaiting:
            wait_us = STATUS_US - self._clock.ticks_diff(now_us, self._asked_us)
            if self._linked and wait_us > 0:
                return min(wait_us, _IDLE_US)
            self._send_request()
        return _PATIENT_US

    def _chase(self, now_us: int) -> None:
        """Ride out one lost reply by asking for the device's state, never by resending."""
        clock = self._clock
        if self._reply_lost and clock.ticks_diff(now_us, self._proven_us) > SILENCE_US:
            self._fail(reasons.STIMULATOR_SILENT)
        elif clock.ticks_diff(now_us, self._asked_us) > REPLY_US:
            if not self._linked:
                self._send_stop()
                return
            if self._pulses_in_flight:
                self._strike(reasons.STIMULATOR_SILENT)
            if self._linked:
                self._reply_lost = True
                self._send_request()

    # For the models' drivers to call.

    def _ask(self, frame: "Bytes") -> None:
        self._asked_us = self._clock.ticks_us()
        self._awaiting = True
        self._pulses_in_flight = False
        self._uart.write(frame)

    def _answered(self) -> None:
        self._awaiting = self._pulses_in_flight = self._reply_lost = False
        self._proven_us = self._asked_us

    def _delivered(self) -> None:
        self._answered()
        self._strikes = 0
        self.answered_count = self.sent_count

    def _link_up(self) -> None:
        self._linked = True
        self.ready = not self.fault
        self.absence = reasons.STIMULATOR_ABSENT

    def _strike(self, reason: int) -> None:
        """Count a pulse command that came to nothing."""
        self.skipped += 1
        self._strikes += 1
        if self._strikes >= MOST_STRIKES:
            self._fail(reason)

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

    def _send_pulses(self, dose: "Dose") -> None:
        raise NotImplementedError

    def _take_receipts(self) -> int:
        """Read the good replies to the pulses in flight. To compare is far cheaper than to parse.

        Return the size of whatever else was read, which is left in the inbox.
        """
        raise NotImplementedError

    def _handle(self, body: bytearray, size: int) -> None:
        """Act on an intact frame from the device."""
        raise NotImplementedError
