"""The start/stop, plus and minus buttons, the stop circuit, and the battery's consent.

Each switch joins its pin to ground. The buttons are normally open. The stop circuit is normally
closed, so a cut wire is a stop. Whatever lessens the current acts on the first reading; whatever
adds to it must be held for a moment, so that a spike cannot do it.
"""

from stimcore import load, reasons, records
from stimcore.engine import IDLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimboard.drivers.battery import Battery
    from stimboard.ports import Input, Port
    from stimcore.engine import Engine
    from stimcore.records import Sample
    from stimcore.settings.fields import Profile

_DELIBERATE_READINGS = 3
_STUCK_READINGS = 200
_BOUNCE_MS = 50
_CALM_MS = 1000


class Button:
    """Counts once a press, and not at all if it was down at boot."""

    def __init__(self, pin: "Input") -> None:
        self._pin = pin
        self._down_readings = 0
        self._settling_ms = _BOUNCE_MS  # it must stay up this long before it counts again

    def at_rest(self) -> bool:
        return self._settling_ms <= 0 and not self._down_readings

    def pressed(self, elapsed_ms: int, readings: int) -> bool:
        if self._pin.value():
            self._down_readings = 0
            if self._settling_ms > 0:
                self._settling_ms -= elapsed_ms
            return False
        if self._settling_ms > 0:
            self._settling_ms = _BOUNCE_MS
            return False
        self._down_readings += 1
        if self._down_readings < readings:
            return False
        self._settling_ms = _BOUNCE_MS
        return True


class StartStop:
    """One button that stops whenever it is down, and starts only once it has come up again.

    So a stuck or shorted button cannot start a run, and every run has a button that works. Someone
    who hammers on it means "stop", so it starts nothing until it has been left alone for a second.
    """

    def __init__(self, pin: "Input") -> None:
        self._pin = pin
        self._down_readings = self._up_readings = 0
        self._calm_left_ms = _BOUNCE_MS

    def command(self, elapsed_ms: int, idle: bool) -> int:
        up = self._pin.value()
        if not idle:
            self._calm_left_ms = _CALM_MS
            self._down_readings = 0
            return records.NO_COMMAND if up else records.STOP
        if self._calm_left_ms > 0:
            self._calm_left_ms = self._calm_left_ms - elapsed_ms if up else _CALM_MS
        elif not up:
            self._down_readings = min(self._down_readings + 1, _STUCK_READINGS)
            self._up_readings = 0
        elif self._down_readings:
            self._up_readings += 1
            if self._up_readings == _DELIBERATE_READINGS:
                readings, self._down_readings = self._down_readings, 0
                if _DELIBERATE_READINGS <= readings < _STUCK_READINGS:
                    return records.START
        return records.NO_COMMAND


class Buttons:
    def __init__(self, port: "Port", profile: "Profile", engine: "Engine") -> None:
        board = profile["board"]
        names = ("start", "plus", "minus", "stop_circuit")
        start, plus, minus, circuit = (port.pulled_up_input(board[name + "_pin"]) for name in names)
        self._start, self._plus, self._minus = StartStop(start), Button(plus), Button(minus)
        self._start_up, self._plus_up, self._minus_up = start.value, plus.value, minus.value
        self._circuit_open = circuit.value
        self._at_rest = False  # armed, with every button up for long enough
        self._step_percent: int = board["intensity_step_percent"]
        self._engine = engine
        self._battery: "Battery | None" = None
        if board["battery_pin"] is not None:
            self._battery = load("stimboard.drivers.battery").Battery(port, profile)

    def read(self, sample: "Sample") -> None:
        """Set the sample's command; of several, the safest wins."""
        if self._battery is not None and self._battery.is_low(sample.elapsed_ms):
            sample.fault = reasons.LOW_BATTERY
            sample.culprit = 0
        if self._circuit_open():
            sample.fault = reasons.STOP_CIRCUIT
            sample.culprit = 0
        armed = self._engine.armed
        if not (
            armed and self._at_rest and self._start_up() and self._plus_up() and self._minus_up()
        ):
            self._follow(sample)

    def _follow(self, sample: "Sample") -> None:
        elapsed_ms = sample.elapsed_ms
        # After a trip the first press only acknowledges it: the person may have meant "stop".
        command = self._start.command(elapsed_ms, self._engine.state == IDLE)
        if command:
            sample.command = command
        if self._plus.pressed(elapsed_ms, _DELIBERATE_READINGS) and not command:
            self._change_intensity(sample, self._step_percent)
        if self._minus.pressed(elapsed_ms, 1) and command != records.STOP:
            self._change_intensity(sample, -self._step_percent)
        self._at_rest = self._engine.armed and self._plus.at_rest() and self._minus.at_rest()

    def _change_intensity(self, sample: "Sample", change_percent: int) -> None:
        sample.command = records.SET_INTENSITY
        sample.argument = min(max(self._engine.gate.intensity_percent + change_percent, 0), 100)
