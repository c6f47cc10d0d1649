"""The virtual EMG board: electrodes on a body's signals, front ends, and the DACs that set them."""

import math
import random
from collections.abc import Callable, Sequence

from stimcore.modes.emg.front_end import WRITE_AND_UPDATE
from stimloop.bench.peripherals import NoAnswerError
from stimloop.bench.timeline import Timeline
from stimloop.bench.trace import Trace
from stimloop.model.body import Pulse
from stimloop.modes.emg.front_end import BandPass, Comparator

Disturbance = Callable[[float], float]  # mV at the skin, at a time on the body's clock
Echo = Callable[[float], float]  # mV for each mA, so many seconds after a pulse

HUM_MV = 1.0
LONGEST_ECHO_S = 0.025
OTHER_STIMULATOR_MA = 30
HEARTBEAT_MV, QRS_WIDTH_S = 0.3, 0.008
UNITS_MV, UNIT_WIDTH_S = (0.02, 0.03, 0.045), 0.0015
LIFTED_MV, LIFTED_GAP_S = 0.3, 0.3
MOVEMENT_MV, MOVEMENT_S = 0.05, (0.15, 0.35)  # rms; and from when to when after a burst


def artefact(age_s: float) -> float:
    """The pulse itself, conducted through the body, and its discharge."""
    return 0.03 * math.exp(-age_s / 0.002)


def m_wave(age_s: float) -> float:
    """The stimulated muscle's own two-phased answer, from 4 to 22 ms."""
    phase = 2 * math.pi * min(max((age_s - 0.004) / 0.018, 0), 1)
    return 0.02 * math.sin(phase) * (1 - math.cos(phase)) / 2


def echoes(pulses: Sequence[Pulse], echo: Echo) -> Disturbance:
    """Follow each pulse, on any channel, with an echo that grows with its current."""

    def skin_mv(time_s: float) -> float:
        total_mv = 0.0
        for pulse in reversed(pulses):
            age_s = time_s - pulse.time_s
            if age_s > LONGEST_ECHO_S:
                break
            if age_s >= 0:
                total_mv += pulse.current_ma * echo(age_s)
        return total_mv

    return skin_mv


def hum(frequency_hz: float) -> Disturbance:
    return lambda time_s: HUM_MV * math.sin(2 * math.pi * frequency_hz * time_s)


def other_stimulator(frequency_hz: float) -> Disturbance:
    return lambda time_s: OTHER_STIMULATOR_MA * artefact(time_s % (1 / frequency_hz))


class Spikes:
    """Three-phased waves, each at an interval from the last that varies by a share of itself."""

    def __init__(
        self, rng: random.Random, rate_hz: float, variation: float, peak_mv: float, width_s: float
    ) -> None:
        self._rng = rng
        self._rate_hz = rate_hz
        self._variation = variation
        self._peak_mv = peak_mv
        self._width_s = width_s
        self._peak_s = -math.inf

    def __call__(self, time_s: float) -> float:
        if time_s > self._peak_s + 4 * self._width_s:
            self._peak_s = time_s + max(self._rng.gauss(1, self._variation), 0.4) / self._rate_hz
        square = ((time_s - self._peak_s) / self._width_s) ** 2
        return self._peak_mv * (1 - square) * math.exp(-square / 2)


def heartbeat(rng: random.Random) -> Disturbance:
    return Spikes(rng, rng.uniform(60, 100) / 60, 0.04, HEARTBEAT_MV, QRS_WIDTH_S)


def resting_units(rng: random.Random) -> Disturbance:
    units = [Spikes(rng, rng.uniform(5, 15), 0.25, peak_mv, UNIT_WIDTH_S) for peak_mv in UNITS_MV]
    return lambda time_s: sum(unit(time_s) for unit in units)


def lifted_electrode(rng: random.Random) -> Disturbance:
    """Broad noise, except while the electrode touches the skin again for a moment."""
    period_s = rng.uniform(2, 6)
    return lambda time_s: rng.gauss(0, LIFTED_MV) * (time_s % period_s > LIFTED_GAP_S)


def movement_noise(rng: random.Random, pulses: Sequence[Pulse]) -> Disturbance:
    """The limb falls after each burst, and shakes the leads until it lands or is lifted again."""

    def skin_mv(time_s: float) -> float:
        falling = pulses and MOVEMENT_S[0] < time_s - pulses[-1].time_s < MOVEMENT_S[1]
        return rng.gauss(0, MOVEMENT_MV) if falling else 0.0

    return skin_mv


class EmgInput:
    """One pair of electrodes and its front end. It catches up with the body when it is asked."""

    def __init__(
        self, timeline: Timeline, trace: Trace, signal: str, start_s: float, comparators: int
    ) -> None:
        self.mimics_effort = False  # it picks up noise that no count can tell from a muscle's
        self._timeline = timeline
        self._trace = trace
        self._skin_mv = trace.signals[signal]
        self._start_s = start_s
        self._band_pass = BandPass(trace.rate_hz)
        self._comparator = Comparator(comparators)
        self._disturbances: list[Disturbance] = []
        self._samples_done = 0
        self._edges = 0
        self._override: tuple[int, int] | None = None  # since when, and edges a second

    def edges(self) -> int:
        """Return the number of rising edges since power-on."""
        if self._override:
            since_us, rate_hz = self._override
            return self._edges + (self._timeline.now_us - since_us) * rate_hz // 1_000_000
        forgotten = self._trace.forgotten
        first, self._samples_done = max(self._samples_done, forgotten), self._trace.length
        skin_mv: Sequence[float] = self._skin_mv[first - forgotten :]
        for disturbance in self._disturbances:
            skin_mv = [
                value + disturbance(self._start_s + index / self._trace.rate_hz)
                for index, value in enumerate(skin_mv, first)
            ]
        self._edges += self._comparator.count(map(self._band_pass.filter, skin_mv))
        return self._edges

    def set_gain(self, code: int) -> None:
        self.edges()
        self._comparator.gain_code = code

    def set_threshold(self, code: int) -> None:
        self.edges()
        self._comparator.threshold_code = code

    def disturb(self, disturbance: Disturbance) -> None:
        self.edges()
        self._disturbances.append(disturbance)

    def override(self, rate_hz: int) -> None:
        """Make the comparator give edges at this rate whatever the muscle does; 0 sticks it."""
        self._edges = self.edges()
        self._override = self._timeline.now_us, rate_hz


class Dac:
    """A DAC7578, as far as its write-and-update command. It starts with every output at zero."""

    byte_us = 25

    def __init__(self, outputs: Sequence[Callable[[int], None]]) -> None:
        self.connected = True
        self._outputs = outputs

    def read(self, register: int, count: int, time_us: int) -> bytes:
        raise NoAnswerError

    def write(self, register: int, data: bytes, time_us: int) -> None:
        if not self.connected:
            raise NoAnswerError
        output = register - WRITE_AND_UPDATE
        if 0 <= output < len(self._outputs) and len(data) == 2:
            self._outputs[output](int.from_bytes(data) >> 4)

    def brown_out(self) -> None:
        for output in self._outputs:
            output(0)
