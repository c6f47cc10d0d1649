"""The files beside the profile, which say who may command this board and whether it may arm."""

from stimboard.loop import PROFILE_FILE
from stimcore import reasons
from stimcore.wire.link import KEY_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimboard.ports import LinkedPort

KEY_FILE = "key.bin"
MANIFEST_FILE = "manifest.txt"  # a line for each file, with its digest; then END_OF_MANIFEST
END_OF_MANIFEST = b"end"
CHECKED_FILE = "checked.txt"  # the digest of the profile whose first-use checks are done


def key(port: "LinkedPort") -> bytes:
    """Return the pairing key, making one if there is none."""
    stored = port.read_file(KEY_FILE)
    if stored is None or len(stored) != KEY_BYTES:
        stored = port.random_bytes(KEY_BYTES)
        port.write_file(KEY_FILE, stored)
    return stored


def refusal(port: "LinkedPort") -> int:
    """Return the reason not to arm, if any. A profile damaged since its checks is unchecked."""
    if not _is_deployed(port):
        return reasons.BAD_DEPLOYMENT
    if port.read_file(CHECKED_FILE) != port.digest(PROFILE_FILE):
        return reasons.NOT_CHECKED
    return reasons.NONE


def _is_deployed(port: "LinkedPort") -> bool:
    for line in port.read_lines(MANIFEST_FILE):
        fields = line.split()
        if len(fields) != 2:
            return fields == [END_OF_MANIFEST]
        if port.digest(fields[1].decode()) != fields[0]:
            break
    return False
