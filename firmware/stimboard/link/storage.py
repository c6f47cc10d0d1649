"""The files beside the profile, which say who may command this board and whether it may arm."""

from stimboard.loop import PROFILE_FILE
from stimcore import BUILD, reasons
from stimcore.wire.link import KEY_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimboard.ports import LinkedPort

KEY_FILE = "key.bin"
# A line for each file, with its digest. The last has END_OF_MANIFEST and the build, which tells
# whether code that is frozen into the image belongs with the files.
MANIFEST_FILE = "manifest.txt"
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
        if fields[:1] == [END_OF_MANIFEST]:
            return b"".join(fields[1:]) == BUILD.encode()
        if len(fields) != 2 or port.digest(fields[1].decode()) != fields[0]:
            break
    return False
