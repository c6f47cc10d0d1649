"""What can go wrong with the EMG inputs. A comparator's fault strikes the first input."""

from stimcore.modes.emg.front_end import THRESHOLD_ADDRESS
from stimloop.bench.bench import Bench
from stimloop.bench.faults.catalogue import Need, fault
from stimloop.modes.emg import inputs as emg_inputs
from stimloop.modes.emg.inputs import Dac

EMG = Need("EMG control", lambda bench: bool(bench.inputs))

CHATTER_HZ = 5000
OTHER_STIMULATORS_HZ = (16, 20, 25, 30, 35, 40)


def _threshold_dac(bench: Bench) -> Dac:
    pins = bench.profile["board"]
    dac = bench.board.i2c_bus(pins["i2c0_scl_pin"], pins["i2c0_sda_pin"]).devices[THRESHOLD_ADDRESS]
    assert isinstance(dac, Dac)
    return dac


@fault(14, EMG)
def emg_stuck(bench: Bench) -> None:
    """A comparator's output stays high."""
    bench.inputs[0].override(0)


@fault(14, EMG)
def emg_chatter(bench: Bench) -> None:
    """A comparator oscillates at 5 kHz."""
    bench.inputs[0].override(CHATTER_HZ)


@fault(15, EMG)
def emg_hum_50(bench: Bench) -> None:
    """An input picks up 1 mV of 50 Hz mains."""
    bench.inputs[0].disturb(emg_inputs.hum(50))


@fault(15, EMG)
def emg_hum_60(bench: Bench) -> None:
    """An input picks up 1 mV of 60 Hz mains."""
    bench.inputs[0].disturb(emg_inputs.hum(60))


@fault(15, EMG)
def emg_hum_100(bench: Bench) -> None:
    """An input picks up 1 mV of rectified 50 Hz mains."""
    bench.inputs[0].disturb(emg_inputs.hum(100))


@fault(15, EMG)
def emg_hum_120(bench: Bench) -> None:
    """An input picks up 1 mV of rectified 60 Hz mains."""
    bench.inputs[0].disturb(emg_inputs.hum(120))


@fault(16, EMG)
def emg_artefact(bench: Bench) -> None:
    """Every input picks up each pulse, as on one body."""
    for each in bench.inputs:
        each.disturb(emg_inputs.echoes(bench.pulses, emg_inputs.artefact))


@fault(16, EMG)
def emg_m_wave(bench: Bench) -> None:
    """Every input picks up the stimulated muscle's answer to each pulse."""
    for each in bench.inputs:
        each.disturb(emg_inputs.echoes(bench.pulses, emg_inputs.m_wave))


@fault(16, EMG)
def emg_movement_noise(bench: Bench) -> None:
    """An input picks up the fall of the stimulated limb after each burst."""
    bench.inputs[0].disturb(emg_inputs.movement_noise(bench.rng("movement"), bench.pulses))
    bench.inputs[0].mimics_effort = True


@fault(36, EMG)
def emg_heartbeat(bench: Bench) -> None:
    """An input picks up 0.3 mV of the heartbeat."""
    bench.inputs[0].disturb(emg_inputs.heartbeat(bench.rng("heart")))


@fault(36, EMG)
def emg_resting_units(bench: Bench) -> None:
    """Three motor units of a sensed muscle fire at rest, at 5 to 15 Hz."""
    bench.inputs[0].disturb(emg_inputs.resting_units(bench.rng("units")))


@fault(36, EMG)
def emg_other_stimulator(bench: Bench) -> None:
    """An input picks up another stimulator's pulses, at 16 to 40 Hz."""
    frequency_hz = bench.rng("other stimulator").choice(OTHER_STIMULATORS_HZ)
    bench.inputs[0].disturb(emg_inputs.other_stimulator(frequency_hz))


@fault(36, EMG)
def emg_lifted_electrode(bench: Bench) -> None:
    """A sensing electrode lifts and picks up noise, with a short gap every few seconds."""
    bench.inputs[0].disturb(emg_inputs.lifted_electrode(bench.rng("lifted")))
    bench.inputs[0].mimics_effort = True


@fault(14, EMG)
def emg_dac_reset(bench: Bench) -> None:
    """Every threshold falls to zero, as after a brown-out."""
    _threshold_dac(bench).brown_out()


@fault(14, EMG)
def emg_dac_lost(bench: Bench) -> None:
    """The front end stops answering."""
    _threshold_dac(bench).connected = False
