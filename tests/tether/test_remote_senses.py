"""The tethered loop's senses, on a clock that the test turns."""

import random
from collections import deque

import pytest

from stimcore import engine, reasons, records
from stimcore.profile import inputs
from stimloop.device.status import Reading
from stimloop.tether.keyboard import Keys
from stimloop.tether.remote_senses import Feed
from stimloop.tether.session import Finished
from support.runs import starter

BLANK = Reading._make([0] * len(Reading._fields))


def play(profile, arrivals, ticks, first_ms=0):
    """Yield the sample of each tick. An arrival is its ms, the tick of the board, and values."""
    feed, sample = Feed(profile, profile), records.Sample(len(inputs(profile)))
    waiting = deque(arrivals)
    for tick in range(ticks):
        while waiting and waiting[0][0] <= 10 * tick:
            arrived_ms, number, values = waiting.popleft()
            time_ms = (first_ms + 10 * number) % (1 << 29)
            feed.put(BLANK._replace(time_ms=time_ms, values=values), arrived_ms / 1000)
        sample.doubt, sample.elapsed_ms = 0, 10
        feed.take(sample, tick / 100)
        yield sample


def bunched(count, every_ms, values):
    return [((10 * n // every_ms + 1) * every_ms, n, values(n)) for n in range(count)]


@pytest.mark.parametrize("every_ms", [15, 30, 50])
@pytest.mark.parametrize("first_ms", [0, (1 << 29) - 1000])
def test_bunches_come_out_one_a_tick_and_little_later_than_they_must(every_ms, first_ms):
    samples = play(starter(), bunched(400, every_ms, lambda n: [n, -n]), 400, first_ms)
    seen = [(tick - sample.values[0], sample.doubt) for tick, sample in enumerate(samples)][100:]
    ((delay_ticks, doubt),) = set(seen)
    assert (doubt, delay_ticks <= every_ms / 10 + 1) == (0, True)


def test_counts_are_neither_lost_nor_repeated_on_a_jittery_link():
    rng, arrivals, latest_ms = random.Random(1), [], 0
    for n in range(500):
        latest_ms = max(latest_ms, 10 * n + rng.choice([0, 0, 0, 10, 40]))
        arrivals.append((latest_ms, n, [n % 3]))
    total = sum(sample.values[0] for sample in play(starter("emg"), arrivals, 520))
    assert total == sum(n % 3 for n in range(500))


def test_a_backlog_is_dropped_and_its_delay_does_not_stay():
    arrivals = [(2000 if 100 <= n < 200 else 10 * n, n, [n, 0]) for n in range(400)]
    seen = [(s.values[0], s.doubt) for s in play(starter(), arrivals, 400)]
    assert not any(100 <= value < 190 for value, _ in seen)
    assert seen[199] == (99, reasons.BOARD_LOST)
    assert seen[399] == (399, 0)


def test_the_engine_holds_100_ms_after_the_last_sample_and_then_trips():
    profile = starter("dropfoot", dropfoot={"trigger": "button"})
    machine, states = engine.Engine(profile), []
    for tick, sample in enumerate(play(profile, [(10 * n, n, [0, 0]) for n in range(51)], 200)):
        sample.command = records.START if tick == 5 else 0
        machine.step(sample)
        states.append((machine.state, machine.reason))
    assert states[50 + 8][0] == engine.RUNNING
    assert states[50 + 10] == (engine.HELD, reasons.BOARD_LOST)
    assert states[50 + 100] == (engine.TRIPPED, reasons.BOARD_LOST)


def test_a_boards_faults_and_doubts_are_passed_on_under_our_names():
    ours = starter()
    right_leg = {**ours, "channel": ours["channel"][1:]}
    feed, sample = Feed(right_leg, ours), records.Sample(2)
    feed.put(BLANK._replace(values=[7], doubt=reasons.SENSOR_FROZEN, sample_culprit=1), 0)
    feed.take(sample, 0)
    assert (sample.values, sample.doubt, sample.culprit) == ([0, 7], reasons.SENSOR_FROZEN, 2)
    for step, fault in enumerate([0, 0, reasons.STOP_CIRCUIT], 1):
        feed.put(BLANK._replace(time_ms=10 * step, values=[7], fault=fault), 0.03)
    feed.take(sample, 0.03)
    assert sample.fault == reasons.STOP_CIRCUIT


def commands(*ticks):
    """Each tick is the keys typed in it, or how many ms it took."""
    typed, profile, sample, given = deque(), starter(), records.Sample(2), []
    keys = Keys(typed, None, profile, engine.Engine(profile))
    for tick in ticks:
        sample.command, sample.elapsed_ms = 0, tick if isinstance(tick, int) else 10
        typed.extend(tick if isinstance(tick, str) else "")
        keys.read(sample)
        given += [sample.command] if sample.command else []
    return given


CALM = [50] * 7


@pytest.mark.parametrize(
    ("ticks", "given"),
    [
        ([*CALM, "g"], [records.START]),
        (["g"], []),  # typed before the start
        ([*CALM, 500, "g"], []),  # or during a pause
        ([500, " "], [records.STOP]),
        ([*CALM, "gs"], [records.STOP]),
        ([*CALM, *["+", 20] * 30], [records.SET_INTENSITY]),  # held down
        ([*CALM, "+", *CALM, "+", "-"], [records.SET_INTENSITY] * 3),
    ],
)
def test_only_a_deliberate_key_adds_current(ticks, given):
    assert commands(*ticks) == given


def test_q_ends_the_loop():
    with pytest.raises(Finished):
        commands("q")


def test_a_press_of_a_boards_start_button_is_a_fault():
    feed, sample = Feed(starter(), starter()), records.Sample(2)
    feed.put(BLANK._replace(values=[0, 0], state=engine.TRIPPED), 0)
    feed.take(sample, 0)
    assert sample.fault == reasons.SENSORS_ONLY
