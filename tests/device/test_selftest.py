"""The self-test passes a sound virtual board, and names what is wrong with another."""

import pytest

from stimloop.bench.fakes import _calls as calls
from stimloop.bench.runtimes import MicroPython
from stimloop.device.selftest import FAIL, PASS, SKIPPED, selftest
from stimloop.device.transport import RefusedError
from stimloop.modes.emg.pair import Pair
from support.boards import connected
from support.runs import starter


def unplug(bench):
    bench.board.line.sending_cut = bench.board.line.receiving_cut = True


def loop_back(bench):
    line = bench.board.line
    unplug(bench)
    line._arrive = line._received.extend


def verdicts(device, **options):
    return {row.what: row.verdict for row in selftest(device, **options)}


def failures(found):
    return {what for what, verdict in found.items() if verdict == FAIL}


def test_a_sound_board_passes_on_micropython_and_gives_no_pulse():
    with connected(23, prepare=loop_back, runtime=MicroPython()) as (device, live):
        found = verdicts(device, jumpers=True)
    assert not failures(found)
    for what in ("Allocated in a tick", "UART looped back: delay", "thigh_right: chip"):
        assert found[what] == PASS
    assert found["Internal memory left for the radio"] == PASS
    assert not live.bench.pulses


def test_each_flaw_fails_its_own_row():
    def spoil(bench):
        unplug(bench)
        bench.sensors["thigh_left"].connected = False
        bench.sensors["thigh_right"].byte_us = 900
        bench.board.step_ms = 12
        bench.board.handlers[calls.WATCHDOG_START] = lambda *_: 0

    with connected("usb", prepare=spoil) as (device, _):
        assert failures(verdicts(device, jumpers=True)) >= {
            "thigh_left: chip",
            "thigh_right: reading 8 bytes",
            "A tick: median",
            "UART looped back: errors in 20",
            "A deliberate hang is ended by",
        }


def test_an_emg_input_must_count_every_edge_from_the_led_pin():
    profile = starter("emg")

    def wire_up(bench):
        loop_back(bench)
        levels = bench.board.outputs[profile["board"]["led_pin"]]
        pin = profile["board"]["emg_pins"][0]
        bench.board.edge_sources[pin] = lambda: (len(levels) + 1) // 2

    with connected(247, profile, Pair(profile), prepare=wire_up) as (device, _):
        found = verdicts(device, jumpers=True)
    assert found["EMG input 1: edges counted"] == PASS


def test_a_board_that_only_senses_can_be_tested():
    with connected(247, starter(board={"sensors_only": True})) as (device, _):
        found = verdicts(device, jumpers=True)
    assert not failures(found)
    assert (found["A tick: worst"], found["UART looped back"]) == (PASS, SKIPPED)


@pytest.mark.parametrize("watchdog", [True, False])
def test_an_apollo3s_watchdog_is_judged_without_a_cause_for_its_reset(watchdog):
    profile = starter(board={"chip": "apollo3"}, stimulator={"model": "rehastim2"})
    with connected("usb", profile, prepare=loop_back) as (device, live):
        if not watchdog:
            live.bench.board.handlers[calls.WATCHDOG_START](0, 0, 0, None)
            live.bench.board.handlers[calls.WATCHDOG_START] = lambda *_: 0
        found = verdicts(device, jumpers=True)
    assert failures(found) == (set() if watchdog else {"A deliberate hang is ended after"})


def test_it_refuses_to_run_with_a_stimulator_attached():
    with connected() as (device, _), pytest.raises(RefusedError, match="Unplug it"):
        verdicts(device)
