"""What every driver must do, judged at the electrodes of its virtual device."""

import numpy as np
import pytest

from stimcore import reasons
from stimcore.devices import MODELS
from support.stimulators import TICKS, Wired, cut


@pytest.fixture(params=MODELS)
def model(request):
    return request.param


@pytest.fixture
def pulsing(model):
    wired = Wired(model).connected()
    wired.run(0.5, 20, 30)
    assert wired.times_us(1)
    return wired


def last_pulse_us(wired):
    return wired.device.deliveries[-1].time_us


def flip(data):
    return data[:-2] + bytes([data[-2] ^ 2]) + data[-1:]


def once(wired, direction, damage):
    def cable(data):
        setattr(wired, direction, bytes)
        return damage(data)

    setattr(wired, direction, cable)


def test_each_channel_gets_its_own_dose_rounded_down(model):
    wired = Wired(model, numbers=(4, 1, 3)).connected()
    wired.dose.width_us[:] = [240, 385, 500]
    wired.run(0.2, 21.9, 130, 0.4)
    rounded = 20 if model == "rehastim2" else 21.5
    assert {pulse[1:] for pulse in wired.device.deliveries} == {
        (4, rounded, 240, True),
        (1, 130, 385, True),
    }
    assert wired.line == wired.device.line


@pytest.mark.parametrize("hertz", [10, 30, 33, 40, "top"])
def test_pulses_keep_the_frequency_and_their_distance(model, hertz):
    hertz = MODELS[model].top_frequency_hz if hertz == "top" else hertz
    numbers = range(1, MODELS[model].channels + 1)
    wired = Wired(model, numbers, hertz, seed=hertz).connected()
    wired.dose.width_us[:] = [500] * len(numbers)
    wired.run(10, *[20] * len(numbers))
    for number in numbers:
        assert 1e6 / np.diff(wired.times_us(number)).mean() == pytest.approx(hertz, rel=0.005)
        jitter_us = MODELS[model].most_latency_us - MODELS[model].least_latency_us
        assert np.diff(wired.times_us(number)).min() >= 1_000_000 // hertz - 5000 - jitter_us
    assert (wired.driver.skipped, wired.driver.fault) == (0, reasons.NONE)


def test_a_change_of_period_takes_effect(pulsing):
    pulsing.dose.period_us = 50_000
    before = len(pulsing.times_us(1))
    pulsing.run(2, 20, 30)
    assert len(pulsing.times_us(1)) - before == pytest.approx(40, abs=1)


def test_flickering_between_silence_and_current_cannot_raise_the_frequency(model):
    wired = Wired(model, hertz=20).connected()
    for _ in range(100):
        wired.run(0.01, 20, 20)
        wired.run(0.01)
    assert 25 < len(wired.times_us(1)) <= 40


def test_the_first_pulse_does_not_wait_for_a_grid(model):
    wired = Wired(model, hertz=10).connected()
    start_us = wired.now_us
    wired.run(0.1, 20, 20)
    assert wired.times_us(1)[0] - start_us < 10_000 + 2 * MODELS[model].most_latency_us


def test_the_wrap_of_the_ticks_changes_nothing(model):
    def deliveries(first_tick):
        wired = Wired(model, first_tick=first_tick).connected()
        wired.run(1, 20, 30)
        return wired.device.deliveries

    assert deliveries(TICKS - 1_000_000) == deliveries(0) != []


def test_a_long_silence_keeps_the_link(pulsing):
    pulsing.run(5)
    assert last_pulse_us(pulsing) < pulsing.now_us - 4_950_000
    assert pulsing.driver.ready


def test_nothing_is_sent_once_steps_stop_completing(pulsing):
    hang_us = pulsing.now_us
    pulsing.run(1, 20, 30, stepping=False)
    assert pulsing.written[-1][0] <= hang_us + 30_000


def test_pulses_missed_in_a_pause_are_not_made_up_for(pulsing):
    pulsing.sleep_us(90_000)
    before = len(pulsing.times_us(1))
    pulsing.run(0.5, 20, 30)
    assert len(pulsing.times_us(1)) - before <= 20
    assert pulsing.driver.fault == reasons.NONE


def test_a_slow_device_makes_the_driver_skip(pulsing):
    pulsing.device.extra_latency_us = 60_000
    before = len(pulsing.times_us(1))
    pulsing.run(1, 20, 30)
    pulsing.run(0.5)
    assert 8 < len(pulsing.times_us(1)) - before < 18
    assert pulsing.driver.skipped > 15
    assert pulsing.driver.fault == reasons.NONE


@pytest.mark.parametrize("direction", ["outward", "inward"])
@pytest.mark.parametrize("damage", [cut, flip])
def test_one_bad_frame_is_ridden_out(pulsing, direction, damage):
    once(pulsing, direction, damage)
    pulsing.run(1, 20, 30)
    assert pulsing.driver.fault == reasons.NONE
    assert pulsing.driver.skipped
    assert last_pulse_us(pulsing) > pulsing.now_us - 50_000
    assert len(pulsing.times_us(1)) <= 60


@pytest.mark.parametrize("direction", ["outward", "inward"])
@pytest.mark.parametrize("damage", [cut, flip])
@pytest.mark.parametrize("currents_ma", [(20, 30), ()])
def test_a_bad_cable_trips_in_300_ms(pulsing, direction, damage, currents_ma):
    pulsing.run(0.2, *currents_ma)
    setattr(pulsing, direction, damage)
    onset_us = pulsing.now_us
    pulsing.run(0.3, *currents_ma)
    if (direction, damage, currents_ma) != ("outward", flip, ()):  # then the device still answers
        assert pulsing.driver.fault in (reasons.STIMULATOR_SILENT, reasons.STIMULATOR_REFUSED)
    assert last_pulse_us(pulsing) < onset_us + 50_000


def test_a_fault_is_latched_until_cleared(pulsing):
    pulsing.device.detach_electrode(2)
    pulsing.run(0.1, 20, 30)
    assert pulsing.driver.fault == reasons.ELECTRODE
    pulsing.device.loose_electrodes.clear()
    count = len(pulsing.device.deliveries)
    pulsing.run(2, 20, 30)
    assert (len(pulsing.device.deliveries), pulsing.driver.ready) == (count, False)
    pulsing.driver.clear()
    assert pulsing.driver.ready
    pulsing.run(0.1, 20, 30)
    assert len(pulsing.device.deliveries) > count


@pytest.mark.parametrize("position", range(3))
def test_a_loose_electrode_is_named(model, position):
    numbers = (MODELS[model].channels, 1, 3)
    wired = Wired(model, numbers).connected()
    wired.device.detach_electrode(numbers[position])
    wired.run(0.2, *[20 * (each == position) for each in range(3)])
    assert (wired.driver.fault, wired.driver.fault_channel) == (
        reasons.ELECTRODE,
        numbers[position],
    )
    assert wired.device.deliveries == []


def test_a_restart_of_the_device_trips(pulsing):
    pulsing.device.restart()
    count = len(pulsing.device.deliveries)
    pulsing.run(0.2, 20, 30)
    assert pulsing.driver.fault == reasons.STIMULATOR_RESTARTED
    pulsing.run(1, 20, 30)
    assert len(pulsing.device.deliveries) == count


def test_a_rebooted_board_takes_over_a_connected_device(pulsing):
    reboot_us = pulsing.now_us
    pulsing.boot()
    pulsing.run(0.25)
    assert pulsing.driver.ready
    assert last_pulse_us(pulsing) < reboot_us + 40_000


def test_current_without_a_device_is_a_fault_and_silence_is_not(model):
    wired = Wired(model)
    wired.outward = wired.inward = cut
    wired.run(1)
    assert (wired.driver.ready, wired.driver.fault) == (False, reasons.NONE)
    wired.run(0.01, 20, 20)
    assert wired.driver.fault == reasons.STIMULATOR_ABSENT


def test_stop_survives_a_broken_uart(pulsing):
    pulsing.outward = lambda data: 1 / 0
    pulsing.driver.stop()
    assert not pulsing.driver.ready


@pytest.mark.parametrize("other", MODELS)
def test_another_model_on_the_port_gets_no_pulse(model, other):
    wired = Wired(model, device=other)
    wired.run(2)
    wired.run(0.5, 20, 20)
    if other == model:
        assert wired.device.deliveries
        return
    # Only the RehaStim2 speaks unasked, and the other two ignore its frames.
    reason = reasons.STIMULATOR_ABSENT if model == "rehastim2" else reasons.WRONG_STIMULATOR
    assert (wired.driver.fault, wired.device.deliveries) == (reason, [])


def test_a_flood_of_noise_holds_no_call_for_long_and_trips(pulsing):
    reads, readinto = [], pulsing.driver._readinto
    pulsing.driver._readinto = lambda into: reads.append(pulsing.now_us) or readinto(into)
    pulsing.inward = lambda data: bytes(5000)
    pulsing.run(0.3, 20, 30)
    assert pulsing.driver.fault == reasons.STIMULATOR_SILENT
    assert max(map(reads.count, set(reads))) <= 10
