"""What can go wrong with the EMG inputs. A comparator's fault strikes the first input."""

from stimcore.sensing.front_end import THRESHOLD_ADDRESS
from stimloop.bench import emg_inputs
from stimloop.bench.bench import Bench
from stimloop.bench.emg_inputs import Dac, EmgInput
from stimloop.bench.faults import fault
from stimloop.errors import InputError

CHATTER_HZ = 5000


def _inputs(bench: Bench) -> list[EmgInput]:
    if not bench.emg_inputs:
        raise InputError("--fault", "this mode has no EMG input", "Choose another fault")
    return bench.emg_inputs


def _threshold_dac(bench: Bench) -> Dac:
    _inputs(bench)
    pins = bench.profile["board"]
    dac = bench.board.i2c_bus(pins["i2c0_scl_pin"], pins["i2c0_sda_pin"]).devices[THRESHOLD_ADDRESS]
    assert isinstance(dac, Dac)
    return dac


@fault
def emg_stuck(bench: Bench) -> None:
    """A comparator's output stays high."""
    _inputs(bench)[0].override(0)


@fault
def emg_chatter(bench: Bench) -> None:
    """A comparator oscillates at 5 kHz."""
    _inputs(bench)[0].override(CHATTER_HZ)


@fault
def emg_hum_50(bench: Bench) -> None:
    """An input picks up 1 mV of 50 Hz mains."""
    _inputs(bench)[0].disturb(emg_inputs.hum(50))


@fault
def emg_hum_60(bench: Bench) -> None:
    """An input picks up 1 mV of 60 Hz mains."""
    _inputs(bench)[0].disturb(emg_inputs.hum(60))


@fault
def emg_hum_100(bench: Bench) -> None:
    """An input picks up 1 mV of rectified 50 Hz mains."""
    _inputs(bench)[0].disturb(emg_inputs.hum(100))


@fault
def emg_hum_120(bench: Bench) -> None:
    """An input picks up 1 mV of rectified 60 Hz mains."""
    _inputs(bench)[0].disturb(emg_inputs.hum(120))


@fault
def emg_artefact(bench: Bench) -> None:
    """Every input picks up each pulse, as on one body."""
    for each in _inputs(bench):
        each.disturb(emg_inputs.echoes(bench.pulses, emg_inputs.artefact))


@fault
def emg_m_wave(bench: Bench) -> None:
    """Every input picks up the stimulated muscle's answer to each pulse."""
    for each in _inputs(bench):
        each.disturb(emg_inputs.echoes(bench.pulses, emg_inputs.m_wave))


@fault
def emg_dac_reset(bench: Bench) -> None:
    """Every threshold falls to zero, as after a brown-out."""
    _threshold_dac(bench).brown_out()


@fault
def emg_dac_lost(bench: Bench) -> None:
    """The front end stops answering."""
    _threshold_dac(bench).connected = False
