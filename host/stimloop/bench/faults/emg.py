"""What can go wrong with the EMG inputs. A comparator's fault strikes the first input."""

from stimcore.modes.emg.front_end import THRESHOLD_ADDRESS
from stimloop.bench import emg_inputs
from stimloop.bench.bench import Bench
from stimloop.bench.emg_inputs import Dac
from stimloop.bench.faults.catalogue import Need, fault

EMG = Need("EMG control", lambda bench: bool(bench.emg_inputs))

CHATTER_HZ = 5000


def _threshold_dac(bench: Bench) -> Dac:
    pins = bench.profile["board"]
    dac = bench.board.i2c_bus(pins["i2c0_scl_pin"], pins["i2c0_sda_pin"]).devices[THRESHOLD_ADDRESS]
    assert isinstance(dac, Dac)
    return dac


@fault(14, EMG)
def emg_stuck(bench: Bench) -> None:
    """A comparator's output stays high."""
    bench.emg_inputs[0].override(0)


@fault(14, EMG)
def emg_chatter(bench: Bench) -> None:
    """A comparator oscillates at 5 kHz."""
    bench.emg_inputs[0].override(CHATTER_HZ)


@fault(15, EMG)
def emg_hum_50(bench: Bench) -> None:
    """An input picks up 1 mV of 50 Hz mains."""
    bench.emg_inputs[0].disturb(emg_inputs.hum(50))


@fault(15, EMG)
def emg_hum_60(bench: Bench) -> None:
    """An input picks up 1 mV of 60 Hz mains."""
    bench.emg_inputs[0].disturb(emg_inputs.hum(60))


@fault(15, EMG)
def emg_hum_100(bench: Bench) -> None:
    """An input picks up 1 mV of rectified 50 Hz mains."""
    bench.emg_inputs[0].disturb(emg_inputs.hum(100))


@fault(15, EMG)
def emg_hum_120(bench: Bench) -> None:
    """An input picks up 1 mV of rectified 60 Hz mains."""
    bench.emg_inputs[0].disturb(emg_inputs.hum(120))


@fault(16, EMG)
def emg_artefact(bench: Bench) -> None:
    """Every input picks up each pulse, as on one body."""
    for each in bench.emg_inputs:
        each.disturb(emg_inputs.echoes(bench.pulses, emg_inputs.artefact))


@fault(16, EMG)
def emg_m_wave(bench: Bench) -> None:
    """Every input picks up the stimulated muscle's answer to each pulse."""
    for each in bench.emg_inputs:
        each.disturb(emg_inputs.echoes(bench.pulses, emg_inputs.m_wave))


@fault(14, EMG)
def emg_dac_reset(bench: Bench) -> None:
    """Every threshold falls to zero, as after a brown-out."""
    _threshold_dac(bench).brown_out()


@fault(14, EMG)
def emg_dac_lost(bench: Bench) -> None:
    """The front end stops answering."""
    _threshold_dac(bench).connected = False
