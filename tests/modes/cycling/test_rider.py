"""The simulated rider's physics, driven from its true crank angle with no firmware."""

import math

import numpy as np
import pytest

from stimloop.bench.bodies.muscle import Muscle
from stimloop.model.body import Pulse
from stimloop.modes.cycling.rider import Rider


def peak_extension_deg():
    turn = ride(Rider(), 4, current_ma=0)
    return turn["crank_deg"][np.argmax(turn["thigh_right_deg"])]


def ride(rider, seconds, *, current_ma=60, window=(40, 90), muscle="quadriceps", events=None):
    """Stimulate at 30 Hz within a window of true phase; `events` maps seconds to callables."""
    zero_deg = peak_extension_deg() if current_ma else 0
    rows, pulses, next_pulse_s = [], [], 0.0
    for step in range(round(seconds * rider.rate_hz)):
        time_s = step / rider.rate_hz
        (events or {}).get(time_s, lambda: None)()
        rows.append({"time_s": time_s, **rider.advance(time_s, pulses)})
        pulses = []
        if current_ma and time_s >= next_pulse_s:
            next_pulse_s += 1 / 30
            for side, shift in (("right", 0), ("left", 50)):
                phase = (rows[-1]["crank_deg"] - zero_deg) / 3.6 + shift
                if (phase - window[0]) % 100 < (window[1] - window[0]) % 100:
                    pulses.append(Pulse(time_s, 1, f"{muscle}_{side}", current_ma, 400))
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def mean(run, name, start_s, end_s):
    return run[name][(run["time_s"] >= start_s) & (run["time_s"] < end_s)].mean()


def burst_force(muscle, frequency_hz=30, seconds=0.5):
    for pulse in range(round(seconds * frequency_hz)):
        muscle.stimulate(pulse / frequency_hz, 130, 400)
    return np.array([muscle.advance(step / 200) for step in range(300)])


def test_joints_move_as_on_a_recumbent_trike():
    run = ride(Rider(), 5, current_ma=0)
    assert 38 < np.ptp(run["thigh_right_deg"]) < 50
    assert -65 < run["thigh_right_deg"].min() < -45
    assert 60 < np.ptp(run["knee_right_deg"]) < 80
    assert np.corrcoef(run["thigh_left_deg"], run["thigh_right_deg"])[0, 1] < -0.9


def test_keeps_pedalling_over_the_hill_and_tires():
    run = ride(Rider(), 300)
    fresh, hill, tired = (mean(run, "cadence_rpm", at, at + 20) for at in (20, 150, 280))
    assert 25 < hill < tired < fresh < 65


@pytest.mark.parametrize("changes", [{"window": (90, 40)}, {"current_ma": 15}])
def test_stops_with_windows_moved_by_half_a_cycle_or_under_threshold(changes):
    assert mean(ride(Rider(), 30, **changes), "cadence_rpm", 25, 30) < 1


@pytest.mark.parametrize(("muscle", "window"), [("gluteus", (50, 85)), ("hamstrings", (75, 15))])
def test_the_other_muscles_drive_the_crank_in_their_own_windows(muscle, window):
    run = ride(Rider(), 8, muscle=muscle, window=window, current_ma=90)
    assert mean(run, "power_w", 2, 8) > 5


def test_without_losses_the_legs_keep_their_energy(monkeypatch):
    monkeypatch.setattr("stimloop.modes.cycling.rider.JOINT_DAMPING_NM_S", 0)
    run = ride(Rider(friction_nm=0, drag_nm_s=0, assist_s=3), 33, current_ma=0)
    early, late = mean(run, "cadence_rpm", 3, 13), mean(run, "cadence_rpm", 23, 33)
    assert late == pytest.approx(early, rel=0.03)


@pytest.mark.parametrize("delay_ms", [100, 130, 200])
def test_the_force_of_a_burst_lags_it_by_the_delay(delay_ms):
    force = burst_force(Muscle(delay_ms=delay_ms, fatigue_s=math.inf))
    lag_s = np.average(np.arange(300) / 200, weights=force) - 14 / 30 / 2
    assert 1000 * lag_s == pytest.approx(delay_ms, abs=10)


def test_force_rises_with_frequency_and_recruitment_with_width():
    slow, usual, fast = (burst_force(Muscle(), hz)[70:100].mean() for hz in (10, 30, 50))
    assert 2 * slow < usual < fast == pytest.approx(1, abs=0.1)
    assert 0 == Muscle().recruitment(40, 50) < Muscle().recruitment(40, 200)
    assert Muscle().recruitment(40, 200) < Muscle().recruitment(40, 400)


def test_a_spasm_halves_the_cadence_in_200_ms():
    rider = Rider()
    run = ride(rider, 16, events={15: rider.spasm})
    assert run["cadence_rpm"][3040] / run["cadence_rpm"][3000] == pytest.approx(0.47, abs=0.05)


@pytest.mark.parametrize(
    ("fault", "lowest_rpm", "highest_rpm"),
    [("lock_crank", 0, 0), ("back_pedal", -31, -29), ("drop_chain", 55, 150), ("exhaust", -1, 20)],
)
def test_faults_change_the_cadence(fault, lowest_rpm, highest_rpm):
    rider = Rider()
    run = ride(rider, 40, events={15: getattr(rider, fault)})
    assert lowest_rpm <= mean(run, "cadence_rpm", 35, 40) <= highest_rpm
