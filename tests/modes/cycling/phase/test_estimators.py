"""What every estimator of thigh phase must do."""

import numpy as np
import pytest

from support.pedalling import crossings, error_percent, follow, thigh_deg, turns_at

pytestmark = pytest.mark.parametrize("name", ["bsgonio", "gci", "tracker"])


@pytest.mark.parametrize("rpm", [15, 47, 100])
@pytest.mark.parametrize("lead_ms", [0, 130])
def test_each_leg_gets_its_phase_and_cadence(name, rpm, lead_ms):
    turns = turns_at(rpm, 12 * 60 / rpm) + np.array([[0.3], [0.8]])
    phase, cadence = follow(name, *thigh_deg(turns), lead_ms=lead_ms)
    settled = turns[0] > 8
    error = error_percent(phase, turns + lead_ms * rpm / 60_000)[:, settled]
    assert np.abs(error).max() < 3
    assert cadence[:, settled] == pytest.approx(rpm, rel=0.03)


def test_phase_never_runs_backwards(name):
    turns = turns_at(50 + 20 * np.sin(np.arange(3000) / 150), 30)
    noise = np.random.default_rng(1).normal(0, 0.3, len(turns))
    (phase,), _ = follow(name, thigh_deg(turns) + noise, lead_ms=130)
    assert (np.diff(phase[500:]) % 100 < 20).all()


@pytest.mark.parametrize("tremor_deg", [0, 5])
def test_a_leg_that_does_not_pedal_has_no_phase(name, tremor_deg):
    phase, cadence = follow(name, thigh_deg(turns_at(90, 10), tremor_deg))
    assert np.isnan(phase).all()
    assert not cadence.any()


@pytest.mark.parametrize("stop_at", np.arange(8) / 8)
def test_a_stop_is_noticed_and_a_restart_followed(name, stop_at):
    before = np.minimum(turns_at(50, 11), 6 + stop_at)
    turns = np.concatenate([before, before[-1] + turns_at(50, 7.2)])
    (phase,), (cadence,) = follow(name, thigh_deg(turns), lead_ms=130)
    stopped = slice(np.argmax(before) + 85, len(before))
    assert np.isnan(phase[stopped]).all()
    assert not cadence[stopped].any()
    assert not np.isnan(phase[len(before) + 240 :]).any()


@pytest.mark.parametrize("slide_deg", [-15, 15])
def test_a_slide_on_the_seat_costs_no_turn(name, slide_deg):
    turns = turns_at(50, 24)
    angle = thigh_deg(turns) + np.interp(turns, [8, 8.5], [0, slide_deg])
    (phase,), _ = follow(name, angle)
    assert len(crossings(phase[(turns > 4) & (turns < 19)], 60)) == 15
    assert np.abs(error_percent(phase, turns)[turns > 12]).max() < 4
