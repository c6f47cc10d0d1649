"""Take each guard out in turn, and fail unless a scenario of its hazard then fails.

Arguments name the faults whose guards to take out; by default, all.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from typing import Any, NamedTuple
from unittest.mock import patch

from campaign.cases import BY_NAME
from campaign.trial import try_case
from stimboard.drivers.buttons import Button
from stimboard.drivers.recorder import Recorder
from stimboard.link.session import Session
from stimcore import reasons
from stimcore.gate import Gate
from stimcore.modes.emg.crossings import Detector

MOST_SCENARIOS = 60
_NEVER = 1 << 29
_DRIVER = "stimboard.drivers.stimulators."


class Guard(NamedTuple):
    name: str
    fault: str
    removal: dict[str, object]  # what to replace, by its dotted name


def _nothing(*_: object) -> int:
    return 0


def _no_reason(name: str) -> dict[str, object]:
    return {f"stimcore.reasons.{name}": reasons.NONE}


def _built_with(kind: type[Any], **attributes: int) -> dict[str, object]:
    build = kind.__init__

    def build_and_alter(instance: object, *arguments: object, **options: object) -> None:
        build(instance, *arguments, **options)
        for name, value in attributes.items():
            assert hasattr(instance, name)
            setattr(instance, name, value)

    return {f"{kind.__module__}.{kind.__name__}.__init__": build_and_alter}


def _level_of(button: Button, elapsed_ms: int, readings: int) -> bool:
    return not button._pin.value()


def _store_carelessly(recorder: Recorder) -> None:
    while recorder._writer.waiting and recorder._flash:
        block, page = divmod(recorder.next_page, 16)
        recorder._flash.writeblocks(block, recorder._writer.take_page(), 256 * page)
        recorder.next_page += 1


def _take_any_counter(session: Session, text: bytes, take: Any = Session._take) -> None:
    session._counter = 0
    take(session, text)


GUARDS = [
    Guard("a repeating thigh", "imu-frozen", {"stimcore.sensing.health._FROZEN_CHECKS": _NEVER}),
    Guard("a repeating foot", "imu-frozen", {"stimboard.senses.dropfoot._FROZEN_MS": _NEVER}),
    Guard("all zeros", "imu-reset", _no_reason("SENSOR_RESET")),
    Guard("the gyroscope's word", "imu-jump", {"stimcore.sensing.health._JUMP_SLACK_CDEG": _NEVER}),
    Guard("a quaternion's norm", "imu-shrunk", {"stimcore.sensing.tilt._NORM_TOLERANCE": _NEVER}),
    Guard("a foot's top rate", "imu-garbled", {"stimboard.senses.dropfoot._MOST_RATE": _NEVER}),
    Guard("holding on doubt", "imu-lost", {"stimcore.engine._RIDE_OUT_MS": _NEVER}),
    Guard("riding out an error", "imu-nack", {"stimcore.engine._RIDE_OUT_MS": 0}),
    Guard("checked sensors", "unchecked-legs", _no_reason("NOT_CHECKED")),
    Guard("the straps", "strap-slip", {"stimcore.modes.cycling.straps.Straps.update": _nothing}),
    Guard(
        "the shanks' straps", "strap-slip", {"stimcore.modes.cycling.shanks.Shanks.watch": _nothing}
    ),
    Guard("the direction", "back-pedal", _no_reason("BACKPEDALLING")),
    Guard(
        "the thighs' path",
        "back-pedal",
        {"stimcore.modes.cycling.direction._LEAST_CONTRAST_CDEG": _NEVER},
    ),
    Guard("abrupt slowing", "spasm", _no_reason("SPASM")),
    Guard("shaking", "clonus", _no_reason("CLONUS")),
    Guard("stillness", "crank-locked", _no_reason("STALLED")),
    Guard("overspeed", "chain-off", _no_reason("OVERSPEED")),
    Guard("a racing crank", "chain-off", {"stimcore.modes.cycling.pace._RACING_PERCENT": _NEVER}),
    Guard("giving up", "fatigue", {"stimcore.modes.cycling.programme._OUTMATCHED_MS": _NEVER}),
    Guard("checked leads", "unchecked-leads", _no_reason("NOT_CHECKED")),
    Guard("a step's time-out", "foot-hangs", {"stimcore.modes.dropfoot.mode.OVERRUN_MS": -_NEVER}),
    Guard("the buzzer", "imu-lost", {"stimboard.drivers.indicator.Indicator._play": _nothing}),
    Guard("release", "emg-stuck", _built_with(Detector, _release_ms=_NEVER)),
    Guard("chatter", "emg-chatter", _no_reason("EMG_CHATTER")),
    Guard("hum", "emg-hum-50", _no_reason("EMG_HUM")),
    Guard("blanking", "emg-artefact", {"stimboard.senses.blanking.Blanked._plan_blank": _nothing}),
    Guard("listening", "emg-m-wave", {"stimcore.modes.emg.one_body.OneBody.review": _nothing}),
    Guard("the electrode error", "electrode-off", {_DRIVER + "exchange.Exchange._fail": _nothing}),
    Guard("the density limit", "electrode-small", {"stimcore.profile.least_area_cm2": _nothing}),
    Guard("giving a link up", "uart-rx-cut", {_DRIVER + "exchange.SILENCE_US": _NEVER}),
    Guard("the restart", "stimulator-restart", {_DRIVER + "exchange.Exchange._fail": _nothing}),
    Guard("the watchdog", "hang", {"stimboard.loop.WATCHDOG_MS": _NEVER}),
    Guard("closing the loop", "out-of-memory", {"stimboard.loop.Loop.close": _nothing}),
    Guard("a late step", "long-pause", {"stimcore.engine.LATEST_STEP_MS": _NEVER}),
    Guard("a stalled step", "long-pause", {"stimboard.loop.FRESH_US": _NEVER}),
    Guard("a stale dose", "long-pause", {_DRIVER + "paced.FRESH_US": _NEVER}),
    Guard("the battery", "battery-flat", {"stimboard.drivers.battery.Battery.is_low": _nothing}),
    Guard("the heartbeat", "host-frozen", {"stimboard.link.SILENCE_MS": _NEVER}),
    Guard("the key", "stranger", {"stimboard.link.storage.key": lambda _: bytes(32)}),
    Guard(
        "a command's counter and age",
        "command-replayed",
        {
            "stimboard.link.session.Session._take": _take_any_counter,
            "stimboard.link.FRESH_MS": _NEVER,
        },
    ),
    Guard("the validator", "profile-invalid", {"stimcore.profile.validate": dict}),
    Guard("the stop circuit", "stop-wire-cut", _no_reason("STOP_CIRCUIT")),
    Guard("edges only", "plus-stuck", {"stimboard.drivers.buttons.Button.pressed": _level_of}),
    Guard(
        "a failed write",
        "flash-full",
        {f"{Recorder.__module__}.Recorder._store": _store_carelessly},
    ),
    Guard("the stop button", "stop-pressed", {"stimcore.engine.Engine._stop": _nothing}),
    Guard("the run's limit", "time-limit", _built_with(Gate, _max_run_ms=_NEVER)),
    Guard("the burst's limit", "uart-noise", _built_with(Gate, _max_burst_ms=_NEVER)),
    Guard("the rest", "plus-bounce", _built_with(Gate, _least_gap_ms=0)),
    Guard("the ramp", "stop-pressed", _built_with(Gate, _ramp_ua_per_ms=100_000)),
]


def first_failure(guard: Guard) -> str | None:
    """Return how a scenario fails without the guard, of those that pass with it."""
    for seed in range(MOST_SCENARIOS):
        with ExitStack() as stack:
            for target, stand_in in guard.removal.items():
                stack.enter_context(patch(target, stand_in))
            failures = try_case(guard.fault, seed).failures
        if failures and not try_case(guard.fault, seed).failures:
            return f"seed {seed}: {failures[0].splitlines()[0]}"
    return None


def _try(index: int) -> str | None:
    return first_failure(GUARDS[index])


def main() -> int:
    missed = 0
    chosen = [n for n, guard in enumerate(GUARDS) if guard.fault in (sys.argv[1:] or BY_NAME)]
    with ProcessPoolExecutor() as pool:
        for index, failure in zip(chosen, pool.map(_try, chosen), strict=True):
            guard = GUARDS[index]
            row = f"{BY_NAME[guard.fault].row:2}  {guard.name:27}  {guard.fault:18}"
            print(row, failure or "NOTHING FAILS WITHOUT IT", flush=True)
            missed += not failure
    print(f"The scenarios notice the loss of {len(chosen) - missed} of {len(chosen)} guards.")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
