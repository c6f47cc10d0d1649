import numpy as np
import pytest

from support.pedalling import crossings, follow, thigh_deg, turns_at


@pytest.mark.parametrize("range_deg", [24, 40, 55])
@pytest.mark.parametrize(("target", "side"), [(10, 1), (40, -1), (60, -1), (90, 1)])
def test_published_events_fire_3_82_degrees_from_their_own_peak(range_deg, target, side):
    angle = thigh_deg(turns_at(12.5, 24) + 0.2, range_deg)
    (phase,), _ = follow("bsgonio", angle, published=True)
    fired = crossings(phase, target)
    assert len(fired) >= 3
    late_deg = 0.2 if target in (40, 90) else 0.5  # the gate may take 4° to confirm a peak
    assert angle[fired] == pytest.approx(20 + side * (range_deg / 2 - 3.82), abs=late_deg)


def test_one_large_movement_strands_only_the_published_form():
    pedalling = thigh_deg(turns_at(50, 12), 30)
    lift = np.interp(np.arange(150), [0, 50, 100, 120, 149], [35, -20, 12, 7, 35])
    angle = np.concatenate([pedalling, lift, pedalling])
    (published,), _ = follow("bsgonio", angle, published=True)
    (default,), _ = follow("bsgonio", angle)
    assert len(crossings(published[-960:], 60)) == 0
    assert len(crossings(default[-960:], 60)) == 8


def test_a_small_range_is_followed_by_default_only():
    angle = thigh_deg(turns_at(60, 10), 15)
    assert len(crossings(follow("bsgonio", angle)[0][0, 200:], 40)) == 8
    assert np.isnan(follow("bsgonio", angle, published=True)[0]).all()
