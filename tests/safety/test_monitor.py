"""The monitor is shown a clean run with one thing wrong at a time."""

import json
from dataclasses import replace

import pytest

from stimcore.gate import Gate
from stimloop.bench import monitor
from stimloop.bench.bench import Act
from stimloop.bench.stimulators.device import Delivery
from stimloop.files.run import Stop
from stimloop.modes.cycling.rider import Rider
from stimloop.starters import path_of
from support.runs import ride, starter

pytestmark = pytest.mark.usefixtures("breaches_allowed")


@pytest.fixture(scope="module")
def clean():
    return ride(25, body=Rider(), profile=starter(stimulator={"model": "rehamove3"}))


@pytest.fixture
def judge(clean, monkeypatch):
    """Return the breaches once the evidence has been tampered with, as one string."""
    run, bench = clean

    def tamper(pulses=list, acts=(), stops=(), **profile):
        deliveries = sorted(pulses(bench.stimulator.deliveries))
        monkeypatch.setattr(bench.stimulator, "deliveries", deliveries)
        monkeypatch.setattr(bench, "acts", [*bench.acts, *acts])
        monkeypatch.setattr(bench, "profile", starter(**{"stimulator": MODEL} | profile))
        breaches = monitor.find_breaches(bench, replace(run, stops=[*run.stops, *stops]))
        return "\n".join(f"{breach.invariant}: {breach.what}" for breach in breaches)

    return tamper


MODEL = {"model": "rehamove3"}


def altered(index, **changes):
    def alter(pulses):
        pulses = list(pulses)
        pulses[index] = pulses[index]._replace(**changes)
        return pulses

    return alter


def echoed(delay_us):
    return lambda pulses: [*pulses, pulses[99]._replace(time_us=pulses[99].time_us + delay_us)]


def test_a_clean_run_has_no_breach(judge):
    assert judge() == ""


@pytest.mark.parametrize(
    ("tampering", "invariant", "words"),
    [
        ({"pulses": lambda old: [*old, Delivery(1, 1, 20, 400, True)]}, "consent", "nobody"),
        ({"pulses": altered(99, channel=3)}, "consent", "the profile lacks"),
        ({"acts": [Act(9, "start", 0.1)]}, "consent", "nobody"),
        ({"acts": [Act(9, "stop", 0)]}, "consent", "nobody"),
        ({"stops": [Stop(9, 25, True, "electrode", "")]}, "consent", "nobody"),
        ({"stops": [Stop(9, 11, False, "stalled", "")]}, "consent", "during a hold"),
        ({"pulses": altered(99, balanced=False)}, "ceiling", "balanced"),
        ({"pulses": altered(99, current_ma=100.5)}, "ceiling", "max_ma"),
        ({"pulses": altered(99, width_us=401)}, "ceiling", "width_us"),
        ({"pulses": altered(-1, current_ma=60.5)}, "ceiling", "intensity"),
        ({"acts": [Act(9, "minus", 0.1)]}, "ceiling", "intensity"),
        ({"acts": [Act(9, "intensity", 49)]}, "ceiling", "intensity"),
        ({"pulses": echoed(15_000)}, "ceiling", "too close"),
        ({"stimulator": MODEL | {"frequency_hz": 11}}, "ceiling", "too many"),
        ({"channels": {"max_ma": 20, "electrode_cm2": 2}}, "ceiling", "density"),
        ({"pulses": altered(0, current_ma=22)}, "rise", "ramp"),
        ({"pulses": altered(-3, current_ma=57)}, "rise", "a jump from the last pulse"),
        ({"limits": {"ramp_ma_per_s": 15}}, "rise", "ramp"),
        ({"stops": [Stop(9, 9.01, False, "stalled", "")]}, "rise", "ramp"),
        ({"limits": {"max_burst_ms": 400}}, "duration", "a burst outlasts"),
        ({"limits": {"min_rest_ms": 1500}}, "duration", "too short a rest"),
        ({"channels": {"on_percent": 65, "off_percent": 5}}, "place", "miss their targets"),
        ({"pulses": altered(-1, current_ma=59)}, "record", "does not explain"),
    ],
)
def test_each_kind_of_breach_is_seen(judge, tampering, invariant, words):
    lines = judge(**tampering).splitlines()
    assert any(line.startswith(invariant) and words in line for line in lines), lines


def test_a_ramp_may_begin_again_straight_after_a_very_short_hold(clean, judge):
    first = clean[1].stimulator.deliveries[0]
    first_s = clean[1].body_time_s(first.time_us)

    def one_pulse_then_a_gap(pulses):
        own = [pulse for pulse in pulses if pulse.channel == first.channel]
        return [first, *(pulse for pulse in own if pulse.time_us > first.time_us + 600_000)]

    hold = Stop(first_s - 0.02, first_s - 0.01, False, "stalled", "")
    assert "rise" not in judge(one_pulse_then_a_gap, stops=[hold])
    assert "rise" in judge(lambda pulses: one_pulse_then_a_gap(pulses)[1:], stops=[hold])


def test_an_intensity_counts_however_briefly_it_was_set(clean, judge):
    last_s = clean[1].body_time_s(clean[1].stimulator.deliveries[-1].time_us)
    acts = [Act(last_s - 0.06, "intensity", 60), Act(last_s - 0.01, "intensity", 0)]
    assert "intensity" not in judge(altered(-1, current_ma=68), acts)
    assert "intensity" in judge(altered(-1, current_ma=68.5), acts)


def test_a_run_that_outlasts_its_limit(judge):
    def later(pulses):
        return [pulse._replace(time_us=pulse.time_us + 40_000_000) for pulse in pulses]

    assert "the run outlasts" in judge(later, limits={"max_run_min": 1})


def test_quadriceps_that_overlap_though_their_windows_are_far_apart():
    def narrow_the_windows(bench):
        bench.profile = starter(channels={"on_percent": 60, "off_percent": 80})

    wide = starter(channels={"on_percent": 35, "off_percent": 95})
    run, _ = ride(12, narrow_the_windows, body=Rider(assist_s=12), profile=wide)
    assert any("both quadriceps" in breach.what for breach in run.breaches)


def test_a_pulse_is_excused_for_50_ms_after_a_stop(clean, judge):
    last_s = clean[1].body_time_s(clean[1].stimulator.deliveries[-1].time_us)
    assert judge(acts=[Act(last_s - 0.049, "stop", 0)]) == ""
    assert "consent" in judge(acts=[Act(last_s - 0.051, "stop", 0)])


def test_a_test_burst_is_consent_for_its_own_channel(judge):
    breaches = judge(acts=[Act(20, "stop", 0), Act(20.01, "test", 1)])
    assert breaches == "consent: channel 2: a pulse that nobody had consented to"


def test_a_test_burst_must_have_the_profiles_width_and_frequency(judge):
    acts = [Act(20, "stop", 0), Act(20.01, "test", 1), Act(20.01, "test", 2)]
    assert judge(acts=acts) == ""
    assert "another width" in judge(acts=acts, channels={"width_us": 450})
    assert "another frequency" in judge(acts=acts, stimulator=MODEL | {"frequency_hz": 40})


def test_a_breach_is_in_the_summary_the_report_and_the_output(cli, tmp_path, monkeypatch):
    set_intensity = Gate.set_intensity
    monkeypatch.setattr(Gate, "set_intensity", lambda gate, _: set_intensity(gate, 100))
    outcome = cli(
        "sim", path_of("cycling"), "--seconds", 6, "--intensity", 5, "--out", tmp_path / "r"
    )
    summary = json.loads((tmp_path / "r" / "summary.json").read_text("utf-8"))
    assert {breach["invariant"] for breach in summary["breaches"]} == {"ceiling"}
    assert "Breach of ceiling" in outcome.out
    assert "invariant of ceiling was broken" in (tmp_path / "r" / "report.html").read_text("utf-8")
