"""The quick part of `make endurance`, and that it and `make budget` can fail."""

from argparse import Namespace

import pytest

from budget import __main__ as budget
from budget import cases, emulator
from budget.shadow import Recorder, Shadowed, ShadowError
from endurance import profiles, trials
from stimloop.device import firmware
from stimloop.modes.scenario import Scenario
from support import absent
from support.emg import Contraction, emg_profile
from support.runs import Pedaller, ride

SHORT_WALK = next(case for case in cases.CASES if "drop foot" in case.name)._replace(seconds=4)


@pytest.fixture(autouse=True, scope="module")
def image(tmp_path_factory):
    try:
        return emulator.build(tmp_path_factory.mktemp("emulator") / "image")
    except SystemExit as lack:
        absent(f"the emulated Cortex-M4. {lack}")


def test_a_tick_is_counted_without_the_bench_and_held_to_the_limits(image, monkeypatch):
    monkeypatch.setattr(budget, "GOAL", budget.GOAL._replace(mean=50_000, worst=60_000))
    result = budget.measure(Namespace(plain_image=image, functions=True), SHORT_WALK)
    assert result.failures == [
        f"{SHORT_WALK.name}: a {over}" for over in ("mean over 50,000", "tick over 60,000")
    ]
    assert "stimcore/gate.py:decide" in result.ticks
    assert "bench/" not in result.ticks


def test_a_heap_that_is_too_small_is_caught(image, tmp_path):
    recorder = Recorder(tmp_path)
    SHORT_WALK.record(recorder)
    with pytest.raises(ShadowError, match="MemoryError"):
        recorder.play(image, heap_kb=50)


@pytest.mark.parametrize("variant", ["tracker with cadence control", "emg, one body", "drop foot"])
def test_extremes_neither_allocate_nor_change_a_dose(variant):
    seen, flaws = trials.turmoil(variant, 1, 20)
    assert flaws == []
    assert " 0 pulses" not in seen


def test_the_counts_of_a_long_stall_fit_the_log():
    def chatter_through_a_stall(bench):
        for each in bench.inputs:
            bench.at(1, lambda each=each: each.override(41_000))
        bench.at(1, lambda: bench.board.stall(900_000))

    options = {"profile": emg_profile(2), "body": Contraction(muscles=2), "lock_heap": True}
    run, _ = ride(2.5, chatter_through_a_stall, runtime=Shadowed(), **options)
    assert run.log.boots[0].values.max() > 4000


@pytest.mark.parametrize(
    ("step", "words"),
    [("(1 << 29) * len(data)", "MemoryError"), ("data = b'?'", "difference")],
)
def test_an_overflow_or_another_byte_is_caught(monkeypatch, step, words):
    build = firmware.build()
    sources = firmware.sources(build)
    spoiler = f"""
import _heap, machine
def write(self, data, write=machine.UART.write):
    if _heap.locked:
        {step}
    return write(self, data)
machine.UART.write = write
"""
    sources["main.py"] = spoiler + sources["main.py"]
    monkeypatch.setattr(firmware, "build", lambda: build)
    monkeypatch.setattr(firmware, "sources", lambda build="": dict(sources))
    scenario = Scenario(profiles.ordinary("tracker"), Pedaller(), 4, lock_heap=True)
    with pytest.raises(ShadowError, match=words):
        scenario.run(Shadowed())
