"""Runs on MicroPython for plugged.py: mount littlefs as the root, and boot as an ESP32 does."""

import sys

import _bench
import _sys
import vfs

BLOCK_BYTES = 4096

for name in ("esp32", "machine", "os", "select", "time"):  # while the fakes are within reach
    __import__(name)
getenv = sys.modules["os"].getenv


class Partition:
    def __init__(self, path):
        self.file = open(path, "r+b")  # noqa: SIM115

    def readblocks(self, block, into, offset=0):
        self.file.seek(block * BLOCK_BYTES + offset)
        self.file.readinto(into)

    def writeblocks(self, block, data, offset=0):
        self.file.seek(block * BLOCK_BYTES + offset)
        self.file.write(data)

    def ioctl(self, operation, argument):
        return {4: self.file.seek(0, 2) // BLOCK_BYTES, 5: BLOCK_BYTES}.get(operation, 0)


class CircuitPythonOs:
    """It has no ilistdir, and words its errors in its own way (py/moderrno.c)."""

    def __init__(self, os):
        self.os = os

    def __getattr__(self, name):
        def call(*arguments):
            try:
                return getattr(self.os, name)(*arguments)
            except OSError as error:
                words = {2: "No such file/directory", 17: "File exists"}[error.errno]
                raise OSError(f"[Errno {error.errno}] {words}") from None

        if name == "ilistdir":
            raise AttributeError(name)
        return call


partition = Partition(getenv("IMAGE"))
try:
    files = vfs.VfsLfs2(partition)
except OSError:
    vfs.VfsLfs2.mkfs(partition)
    files = vfs.VfsLfs2(partition)
vfs.umount("/")
vfs.mount(files, "/")
sys.path[:] = ["", ".frozen", "/lib"]
sys.modules["sys"] = _sys
_bench.call(0)
if getenv("LIKE_CIRCUITPYTHON"):
    sys.modules["os"] = CircuitPythonOs(sys.modules["os"])

if getenv("HOW") == "main" and "main.py" in sys.modules["os"].listdir():
    try:
        __import__("main")
    except (Exception, KeyboardInterrupt) as error:
        sys.print_exception(error)
print("<at the prompt>")
