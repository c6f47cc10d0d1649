"""The start/stop, plus and minus buttons, and the stop circuit.

Each switch joins its pin to ground. The buttons are normally open. The stop circuit is normally
closed, so a cut wire is a stop. Whatever lessens the current acts on the first reading; whatever
adds to it must be held for a moment, so that a spike cannot do it.
"""

from stimcore import reasons, records
from stimcore.engine import IDLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimboard.ports import Input, Port
    from stimcore.engine import Engine
    from stimcore.records import Sample
    from stimcore.settings.fields import Profile

_DELIBERATE_READINGS = 3
_BOUNCE_MS = 50


class Button:
    """Counts once a press, and not at all if it was down at boot."""

    def __init__(self, pin: "Input") -> None:
        self._pin = pin
        self._down_readings = 0
        self._settling_ms = _BOUNCE_MS  # it must stay up this long before it counts again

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


class Buttons:
    def __init__(self, port: "Port", profile: "Profile", engine: "Engine") -> None:
        board = profile["board"]
        self._start = Button(port.pulled_up_input(board["start_pin"]))
        self._plus = Button(port.pulled_up_input(board["plus_pin"]))
        self._minus = Button(port.pulled_up_input(board["minus_pin"]))
        self._stop_circuit = port.pulled_up_input(board["stop_circuit_pin"])
        self._step_percent: int = board["intensity_step_percent"]
        self._engine = engine

    def read(self, sample: "Sample") -> None:
        """Set the sample's command; of several, the safest wins."""
        elapsed_ms = sample.elapsed_ms
        idle = self._engine.state == IDLE
        if self._plus.pressed(elapsed_ms, _DELIBERATE_READINGS):
            self._change_intensity(sample, self._step_percent)
        if self._minus.pressed(elapsed_ms, 1):
            self._change_intensity(sample, -self._step_percent)
        # After a trip the first press only acknowledges it: the person may have meant "stop".
        if self._start.pressed(elapsed_ms, _DELIBERATE_READINGS if idle else 1):
            sample.command = records.START if idle else records.STOP
        if self._stop_circuit.value():
            sample.fault = reasons.STOP_CIRCUIT
            sample.culprit = 0

    def _change_intensity(self, sample: "Sample", change_percent: int) -> None:
        sample.command = records.SET_INTENSITY
        sample.argument = min(max(self._engine.gate.intensity_percent + change_percent, 0), 100)
