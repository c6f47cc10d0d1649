"""Each target takes any bytes. It may refuse them as the product would, and nothing else.

Random bytes never pass a checksum or a signature, so the targets also wrap them in good ones.
"""

from collections.abc import Callable
from typing import NamedTuple

from fuzz.link import frame_seeds, frames, request_seeds, requests
from fuzz.logs import log_seeds, logs
from fuzz.profiles import profile_seeds, profiles, stored_profile_seeds, stored_profiles
from fuzz.recordings import recording_seeds, recordings
from fuzz.replies import replies, reply_seeds


class Target(NamedTuple):
    parse: Callable[[bytes], object]
    seeds: Callable[[], list[bytes]]
    modules: tuple[str, ...]  # whose coverage guides the fuzzer; any more would only slow it


TARGETS = {
    "replies": Target(replies, reply_seeds, ("stimcore.wire", "stimboard.drivers")),
    "requests": Target(requests, request_seeds, ("stimboard.link", "stimcore.engine")),
    "frames": Target(frames, frame_seeds, ("stimloop.device",)),
    "logs": Target(logs, log_seeds, ("stimloop.files", "stimloop.report")),
    "profiles": Target(profiles, profile_seeds, ("stimloop.files.profile", "stimcore.settings")),
    "stored": Target(stored_profiles, stored_profile_seeds, ("stimcore",)),
    "recordings": Target(recordings, recording_seeds, ("stimloop.files",)),
}
