"""What a host must know to put a stimulator on a serial port."""

from collections.abc import Callable
from dataclasses import dataclass

from stimcore.devices import MODELS
from stimcore.wire import sciencemode2, sciencemode3
from stimcore.wire.framing import Receiver
from stimloop.model.errors import InputError


@dataclass(frozen=True)
class Wiring:
    label: str
    line: tuple[int, str | None, int]  # baud, parity, stop bits
    flow_control: bool
    receiver: Callable[[], Receiver]
    stop_command: int
    stop_frame: bytes
    to_wake: str  # what makes a silent device answer


def _two_level(model: str, to_wake: str, *, flow_control: bool) -> Wiring:
    stop = sciencemode3.LOW_STOP
    stop_frame = bytes(sciencemode3.Encoder().frame(0, stop))
    line, receiver = sciencemode3.LINE, sciencemode3.Receiver
    return Wiring(MODELS[model].label, line, flow_control, receiver, stop, stop_frame, to_wake)


_WIRINGS = {
    "rehastim2": Wiring(
        MODELS["rehastim2"].label,
        sciencemode2.LINE,
        flow_control=False,
        receiver=sciencemode2.Receiver,
        stop_command=sciencemode2.STOP_LIST,
        stop_frame=bytes(sciencemode2.Encoder().frame(0, sciencemode2.STOP_LIST)),
        to_wake="Switch it on and choose ScienceMode on its start screen",
    ),
    "rehamove3": _two_level("rehamove3", "Switch it on and check its battery", flow_control=True),
    # It is a USB modem class device, which has no real line and so no flow control.
    "p24": _two_level("p24", "Give it a USB supply that is good for 2.4 A", flow_control=False),
}


def wiring_of(model: str) -> Wiring:
    if model not in _WIRINGS:
        raise InputError(f"--model {model}", "no such stimulator", f"Use {', '.join(_WIRINGS)}")
    return _WIRINGS[model]


def silent(port: str, wiring: Wiring) -> InputError:
    remedy = (
        f"{wiring.to_wake}. Check the cable, and that the port and the model are the right ones"
    )
    return InputError(port, f"no {wiring.label} answers", remedy)


def wrong_device(port: str, wiring: Wiring) -> InputError:
    remedy = f"Name the port of the {wiring.label}, or set the model to the one that is plugged in"
    return InputError(port, f"the device here is not a {wiring.label}", remedy)
