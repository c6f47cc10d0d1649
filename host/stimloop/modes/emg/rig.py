"""A pair of electrodes and a front end for each channel, each on a counter's pin."""

import copy
import random
from collections.abc import Iterator

import numpy as np

from stimcore.modes.emg.front_end import GAIN_ADDRESS, THRESHOLD_ADDRESS
from stimcore.modes.emg.settings import CALIBRATED_KEYS, calibrated_for, is_calibrated
from stimloop.bench.bench import Bench, Finding
from stimloop.bench.bodies.recorded import RecordedBody
from stimloop.files.run import Pulses, Run
from stimloop.model.body import Body
from stimloop.model.errors import InputError
from stimloop.model.profile import Profile
from stimloop.modes.emg import calibration
from stimloop.modes.emg import rules as emg_rules
from stimloop.modes.emg.crossings import PoorSignalError
from stimloop.modes.emg.front_end import LEAST_RATE_HZ
from stimloop.modes.emg.guided import CONTRACT, MOVE
from stimloop.modes.emg.inputs import Dac, EmgInput, heartbeat, resting_units
from stimloop.modes.emg.pair import Pair, SurfaceEmg
from stimloop.modes.rig import Pose, Rig, Signals
from stimloop.modes.scenario import Scenario

_DEMO_REST_S = 2.0  # between the therapist's movements
_REHEARSAL_S = 35.0  # three of the built-in therapist's repetitions
# These faults belong to the person, so a calibration meets them too.
_SPIKES = {"emg-heartbeat": heartbeat, "emg-resting-units": resting_units}


class EmgRig(Rig):
    replay_rate_hz = calibration.RATE_HZ

    def signals(self, profile: Profile) -> list[str]:
        return list(dict.fromkeys(map(calibration.signal_of, profile["channel"])))

    def default_body(self, profile: Profile) -> Body:
        return Pair(profile)

    def prepare(self, scenario: Scenario) -> None:
        """Refuse EMG that is too slow, and calibrate for this run whatever the profile has not."""
        if isinstance(scenario.body, Pair):
            scenario.body = Pair(scenario.profile, scenario.seed)
        body = scenario.body
        if isinstance(body, RecordedBody):
            for name in self.signals(scenario.profile):
                calibration.check_rate(body.recording, name)
        elif body.rate_hz < LEAST_RATE_HZ:
            cause = f"its rate_hz is {body.rate_hz}, too slow to hold the crossings of raw EMG"
            raise InputError("--body", cause, f"Give it {self.replay_rate_hz} or more")
        if all(map(is_calibrated, scenario.profile["channel"])):
            return
        try:
            scenario.profile = _calibrated(scenario.profile, _rehearse(scenario), body.rate_hz)
            scenario.origin += " The profile is not calibrated, so the bench did that first."
        except PoorSignalError as error:
            scenario.origin += f" The bench could not calibrate the profile: {error}"

    def attach(self, bench: Bench) -> None:
        profile, pins = bench.profile, bench.profile["board"]
        for channel, pin in zip(profile["channel"], pins["emg_pins"], strict=True):
            signal, comparators = calibration.signal_of(channel), profile["emg"]["comparators"]
            emg_input = EmgInput(bench.timeline, bench.trace, signal, bench.start_s, comparators)
            bench.inputs.append(emg_input)
            bench.board.edge_sources[pin] = emg_input.edges
        bus = bench.board.i2c_bus(pins["i2c0_scl_pin"], pins["i2c0_sda_pin"])
        bus.devices[THRESHOLD_ADDRESS] = Dac([each.set_threshold for each in bench.inputs])
        bus.devices[GAIN_ADDRESS] = Dac([each.set_gain for each in bench.inputs])

    def findings(self, bench: Bench, run: Run, pulses: Pulses) -> Iterator[Finding]:
        for position, channel in enumerate(bench.profile["channel"]):
            rules = emg_rules.Rules(bench, run, position, pulses.on(channel["number"]).time_s)
            for invariant, times_s, what in rules.findings():
                yield invariant, times_s, f"channel {channel['number']}: {what}"

    def demo_body(self, profile: Profile) -> Body:
        return Pair(profile, rest_s=_DEMO_REST_S)

    def pose(self, profile: Profile, body: Body) -> Pose:
        emg = SurfaceEmg(random.Random(0), body.rate_hz)

        def on_cue(asked: str, signals: Signals) -> Signals:
            effort = float(asked.startswith((CONTRACT, MOVE)))
            emg_mv, others = emg.sample_mv(effort), {"effort_percent": 100 * effort}
            return {
                name: emg_mv if name.startswith("emg_") else others.get(name, 0.0)
                for name in signals
            }

        return on_cue


RIG = EmgRig()


def _rehearse(scenario: Scenario) -> dict[str, np.ndarray]:
    """Return the EMG of a copy of the body, left without pulses."""
    body, seconds = scenario.body, min(scenario.seconds, calibration.LONGEST_S)
    if not isinstance(body, RecordedBody):
        try:
            body, seconds = copy.deepcopy(body), _REHEARSAL_S
        except TypeError:
            remedy = "Run `stimloop calibrate` on a recording of it"
            raise PoorSignalError("the body cannot be copied", remedy) from None
    names = RIG.signals(scenario.profile)
    spikes = [_SPIKES[name](random.Random(0)) for name, _ in scenario.faults if name in _SPIKES]
    rows = []
    for step in range(round(seconds * body.rate_hz) + 1):
        time_s = scenario.start_s + step / body.rate_hz
        now = body.advance(time_s, [])
        rows.append([now[name] for name in names])
        rows[-1][0] += sum(spike(time_s) for spike in spikes)
    return dict(zip(names, np.array(rows, dtype=float).T, strict=True))


def _calibrated(profile: Profile, emg_mv: dict[str, np.ndarray], rate_hz: int) -> Profile:
    channels = [dict(channel) for channel in profile["channel"]]
    for channel in channels:
        if not is_calibrated(channel):
            samples_mv = emg_mv[calibration.signal_of(channel)]
            result = calibration.calibrate_samples(profile, samples_mv, rate_hz)
            channel |= {key: getattr(result, key) for key in CALIBRATED_KEYS}
            channel["calibrated_for"] = calibrated_for(profile, channel)
    return {**profile, "channel": channels}
