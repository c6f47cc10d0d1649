import numpy as np
import pytest
from scipy.stats import norm

import stimloop
from stimloop.analysis.concordance import Concordance
from stimloop.analysis.phase.scoring import Score
from support import reference, scorer
from support.pedalling import thigh_deg, turns_at


# Le Guillou et al. 2021 print each method's count, mean and SD of delays beside its concordance.
@pytest.mark.parametrize(
    ("count", "mean", "sd", "published", "grade"),
    [
        (784, -0.40, 3.16, (0.9941, 0.9932, 0.9948), "almost perfect"),
        (770, -0.03, 2.22, (0.9971, 0.9966, 0.9975), "almost perfect"),
    ],
)
def test_concordance_repeats_the_papers_table(count, mean, sd, published, grade):
    delays = np.repeat(norm.ppf(np.linspace(0.01, 0.99, count // 4)), 4)
    targets = np.resize([10, 40, 60, 90], len(delays))
    lin = stimloop.concordance(targets, targets + mean + sd * delays / delays.std())
    assert (lin.value, lin.lower, lin.upper) == pytest.approx(published, abs=1.5e-4)
    assert lin.grade == grade


def test_the_interval_covers_the_true_concordance_19_times_in_20():
    rng = np.random.default_rng(0)
    shift, scale, noise = 0.8, 1.2, 0.5
    true = 2 * scale / (1 + scale**2 + noise**2 + shift**2)
    covered = []
    for x, error in rng.normal(size=(2000, 2, 200)):
        lin = stimloop.concordance(x, shift + scale * x + noise * error)
        covered.append(lin.lower < true < lin.upper)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.015)


def test_concordance_at_its_edges():
    assert stimloop.concordance([1, 2, 3], [1, 2, 3]).grade == "almost perfect"
    assert stimloop.concordance([1, 2, 3], [1, 0, 1]).value == pytest.approx(0)
    assert stimloop.concordance([1, 1, 1], [1, 2, 3]).grade is None
    grades = [Concordance(1, lower, 1).grade for lower in (0.96, 0.91, 0.89)]
    assert grades == ["substantial", "moderate", "poor"]


def test_shapiro_wilk_repeats_its_authors_example():
    pounds = np.array([148, 154, 158, 160, 161, 162, 166, 170, 182, 195, 236], float)
    summary = Score(np.full(11, 10.0), pounds, due=11).summary()
    assert summary["shapiro_w"] == pytest.approx(0.79, abs=0.005)
    assert summary["shapiro_p"] < 0.01


@pytest.mark.parametrize(("late_percent", "passes"), [(9, True), (11, False), (-11, False)])
def test_delays_misses_and_extras_of_known_events(late_percent, passes):
    turns = turns_at(30, 25) - 0.25
    cycles = stimloop.pedalling_cycles(2 * turns, thigh_deg(turns))
    due = [(turn, percent) for turn in range(12) for percent in (10, 40, 60, 90)]
    turn, percent = np.transpose([*due[:20], *due[22:], due[30]])
    fired_s = 2 * (turn + (percent + late_percent) / 100) - 0.13
    summary = stimloop.score_events(cycles, fired_s, percent, lead_ms=130).summary()
    assert (summary["due"], summary["missed"], summary["extra"]) == (40, 2, 1)
    assert summary["median"] == pytest.approx(late_percent, abs=0.1)
    assert summary["meets_criterion"] is passes


@pytest.mark.parametrize("ride", ["uci_dsa/a15_p8", "hugadb/ride_16", "ema_trike/coleta3_trike_a"])
def test_an_independent_scorer_gives_the_same_figures(ride, tmp_path):
    path = reference("data", "cycling", f"{ride}.csv")
    ours = stimloop.evaluate_phase(path, tmp_path, columns="thigh_right_deg", lead_ms=130)
    theirs = scorer("score_phase").score(path, "thigh_right_deg", tmp_path / "events.csv", 130)
    for name, value in theirs.summary().items():
        assert ours["methods"]["tracker"][name] == pytest.approx(value, abs=0.02), name


def test_each_true_transition_is_found_once_at_most():
    score = stimloop.transition_score([1, 2, 3, 4], [0.95, 1.02, 2.06, 3.07])
    assert score.summary() == {
        "transitions": 4,
        "true_positive_percent": 50,
        "false_positive_percent": 50,
        "false_negative_percent": 50,
    }
