"""The start/stop, plus and minus buttons, the stop circuit, and the battery's consent.

Each switch joins its pin to ground. The buttons are normally open. The stop circuit is normally
closed, so a cut wire is a stop. Whatever lessens the current acts on the first reading; whatever
adds to it must be held for a moment, so that a spike cannot do it.
"""

from stimcore import const, load, reasons, records
from stimcore.engine import IDLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimboard.drivers.battery import Battery
    from stimboard.ports import Input, Port
    from stimcore.engine import Engine
    from stimcore.records import Sample
    from stimcore.settings.fields import Profile

_DELIBERATE_MS = const(15)  # from the first reading: three readings at 100 Hz, and never just one
_STUCK_MS = const(2000)
_BOUNCE_MS = const(50)
_CALM_MS = const(1000)
_UP = const(-1)  # in place of the time for which a button has been down


class Button:
    """Counts once a press, and not at all if it was down at boot."""

    def __init__(self, pin: "Input") -> None:
        self._pin = pin
        self._down_ms = _UP
        self._settling_ms = _BOUNCE_MS  # it must stay up this long before it counts again

    def pressed(self, elapsed_ms: int, held_ms: int = _DELIBERATE_MS) -> bool:
        if self._pin.value():
            self._down_ms = _UP
            if self._settling_ms > 0:
                self._settling_ms -= elapsed_ms
            return False
        counts = self._settling_ms <= 0
        if counts:
            self._down_ms = 0 if self._down_ms == _UP else self._down_ms + elapsed_ms
            if self._down_ms < held_ms:
                return False
        self._settling_ms = _BOUNCE_MS
        return counts

    def at_rest(self) -> bool:
        """Tell whether more readings with the button up would change nothing."""
        return self._down_ms == _UP and self._settling_ms <= 0


class StartStop:
    """One button that stops whenever it is down, and starts only once it has come up again.

    So a stuck or shorted button cannot start a run, and every run has a button that works. Someone
    who hammers on it means "stop", so it starts nothing until it has been left alone for a second.
    """

    def __init__(self, pin: "Input") -> None:
        self._pin = pin
        self._down_ms = _UP
        self._up_ms = 0
        self._calm_left_ms = _BOUNCE_MS

    def command(self, elapsed_ms: int, idle: bool) -> int:
        up = self._pin.value()
        if not idle:
            self._calm_left_ms = _CALM_MS
            self._down_ms = _UP
            return records.NO_COMMAND if up else records.STOP
        if self._calm_left_ms > 0:
            self._calm_left_ms = self._calm_left_ms - elapsed_ms if up else _CALM_MS
        elif not up:
            down_ms = self._down_ms
            self._down_ms = 0 if down_ms == _UP else min(down_ms + elapsed_ms, _STUCK_MS)
            self._up_ms = -elapsed_ms  # so that the first reading up counts for nothing
        elif self._down_ms != _UP:
            self._up_ms += elapsed_ms
            if self._up_ms >= _DELIBERATE_MS:
                down_ms, self._down_ms = self._down_ms, _UP
                if _DELIBERATE_MS <= down_ms < _STUCK_MS:
                    return records.START
        return records.NO_COMMAND


class Buttons:
    def __init__(self, port: "Port", profile: "Profile", engine: "Engine") -> None:
        board = profile["board"]
        names = ("start", "plus", "minus", "stop_circuit")
        start, plus, minus, circuit = (port.pulled_up_input(board[name + "_pin"]) for name in names)
        self._start, self._plus, self._minus = StartStop(start), Button(plus), Button(minus)
        self._stop_circuit = circuit
        self._lessening = start, minus, circuit
        self._is_up = start.value, plus.value, minus.value
        self._at_rest = False  # in a run, with every button up and settled
        self._step_percent: int = board["intensity_step_percent"]
        self._engine = engine
        self._battery: "Battery | None" = None
        if board["battery_pin"] is not None:
            self._battery = load("stimboard.drivers.battery").Battery(port, profile)

    def read(self, sample: "Sample") -> None:
        """Set the sample's command; of several, the safest wins."""
        if self._battery is not None:
            self._watch_battery(self._battery, sample)
        if self._stop_circuit.value():
            sample.fault = reasons.STOP_CIRCUIT
            sample.culprit = 0
        start_up, plus_up, minus_up = self._is_up
        if not (self._at_rest and self._engine.armed and start_up() and plus_up() and minus_up()):
            self._follow(sample)

    def _follow(self, sample: "Sample") -> None:
        elapsed_ms = sample.elapsed_ms
        # After a trip the first press only acknowledges it: the person may have meant "stop".
        sample.command = command = self._start.command(elapsed_ms, self._engine.state == IDLE)
        if self._plus.pressed(elapsed_ms) and not command:
            self._change_intensity(sample, self._step_percent)
        if self._minus.pressed(elapsed_ms, 0) and command != records.STOP:
            self._change_intensity(sample, -self._step_percent)
        self._at_rest = self._engine.armed and self._plus.at_rest() and self._minus.at_rest()

    def is_stopping(self) -> bool:
        """Tell whether the next reading may lessen the current, and so must not be put off."""
        start, minus, circuit = self._lessening
        return bool(circuit.value() or not (start.value() and minus.value()))

    def _watch_battery(self, battery: "Battery", sample: "Sample") -> None:
        """A low battery lets a stride finish, so it must not hide a fault that cannot wait."""
        if battery.is_low(sample.elapsed_ms) and not sample.fault:
            sample.fault = reasons.LOW_BATTERY
        if battery.asks_for_warning():
            self._engine.mode.warning = True

    def _change_intensity(self, sample: "Sample", change_percent: int) -> None:
        sample.command = records.SET_INTENSITY
        sample.argument = min(max(self._engine.gate.intensity_percent + change_percent, 0), 100)
