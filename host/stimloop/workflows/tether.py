"""`stimloop tether`: the loop and the stimulator on this computer, the sensors on boards."""

import time
from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from stimboard.ports.computer import Computer
from stimcore import reasons
from stimcore.engine import TICK_MS
from stimcore.profile import inputs
from stimloop.device.background import repeating
from stimloop.device.device import Device
from stimloop.device.transport import LinkLostError
from stimloop.files.profile import load_profile
from stimloop.model.errors import InputError
from stimloop.model.explain import code_of, explain
from stimloop.model.profile import Profile
from stimloop.modes import mode_of
from stimloop.tether import keyboard
from stimloop.tether.remote_senses import Feed, RemoteSenses
from stimloop.tether.session import Say, Session
from stimloop.workflows.logs import report_session

_CONFIGURE = "Store the profile on it with `stimloop configure`"


def tether(
    profile_path: Path, addresses: Sequence[str | None], stimulator_port: str, out: Path, say: Say
) -> dict[str, Any] | None:
    profile = load_profile(profile_path)
    profile["board"]["sensors_only"] = False  # that is said to the boards, which share the file
    mode_of(profile).check_tetherable(profile, profile_path)
    with (
        Session(profile, stimulator_port, out, say, report_session) as session,
        ExitStack() as stack,
    ):
        devices = [stack.enter_context(Device.connect(address)) for address in addresses]
        feeds = [_feed_from(device, profile) for device in devices]
        _check_coverage(profile_path, profile, feeds)
        for device, feed in zip(devices, feeds, strict=True):
            stack.enter_context(_streaming(device, feed, session))
        typed = stack.enter_context(keyboard.typed_keys())
        say(keyboard.HELP)
        senses = RemoteSenses(feeds, time.perf_counter)
        session.run(Computer, lambda *_: senses, partial(keyboard.Keys, typed))
    return session.summary


def _feed_from(device: Device, profile: Profile) -> Feed:
    """Refuse a board that would not sense what the profile means."""
    theirs = device.profile
    if not theirs["board"].get("sensors_only"):
        remedy = f"Set sensors_only = true under [board]. {_CONFIGURE}"
        raise InputError(device.name, "this board is set to drive a stimulator itself", remedy)
    for key in ("mode", "participant"):
        if theirs[key] != profile[key]:
            cause = f"its {key} is {theirs[key]!r}, and the profile's {profile[key]!r}"
            raise InputError(device.name, cause, _CONFIGURE)
    mode_of(profile).check_sensor_board(device, profile)
    if (refusal := device.status().reading.refusal) != reasons.SENSORS_ONLY:
        raise InputError(device.name, *explain(code_of(refusal)))
    feed = Feed(theirs, profile)
    if not feed.inputs:
        raise InputError(device.name, "it senses nothing that the profile uses", "Leave it out")
    return feed


def _check_coverage(path: Path, profile: Profile, feeds: Sequence[Feed]) -> None:
    for name in inputs(profile):
        count = sum(name in feed.inputs for feed in feeds)
        if count == 0:
            raise InputError(path, f"no board senses {name}", "Add that board with --device")
        if count > 1:
            remedy = "Give each board a profile with only the channels that it senses for"
            raise InputError(path, f"{count} boards sense {name}", remedy)


def _streaming(device: Device, feed: Feed, session: Session) -> AbstractContextManager[None]:
    statuses = device.watch(interval_ms=TICK_MS)

    def listen() -> None:
        try:
            feed.put(next(statuses).reading, time.perf_counter())
        except LinkLostError:
            remedy = "Check its battery and its range, and start again"
            session.end_when_disarmed(InputError(device.name, "the connection was lost", remedy))

    return repeating(listen)
