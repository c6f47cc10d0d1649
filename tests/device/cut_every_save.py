"""Runs on MicroPython for test_flash.py: save a profile on littlefs, and cut each write in turn."""

import json
import sys

import _bench
import _sys
import vfs

sys.modules["sys"] = _sys
_bench.call(0)

from stimboard.link import chores, storage  # noqa: E402
from stimboard.ports.esp32 import Esp32  # noqa: E402
from stimcore.profile import validate  # noqa: E402

BLOCK_BYTES, BLOCKS = 4096, 12


class Chip:
    """NOR flash with so many operations' worth of power, the last of which is half done."""

    def __init__(self, content, operations):
        self.content, self.left = bytearray(content), operations

    def readblocks(self, block, into, offset):
        start = block * BLOCK_BYTES + offset
        into[:] = self.content[start : start + len(into)]

    def writeblocks(self, block, data, offset):
        start = block * BLOCK_BYTES + offset
        for at in range(self._spend(len(data))):
            self.content[start + at] &= data[at]
        return 0 if self.left > 0 else -5

    def ioctl(self, operation, block):
        if operation != 6:
            return {4: BLOCKS, 5: BLOCK_BYTES}.get(operation, 0)
        size = self._spend(BLOCK_BYTES)
        self.content[block * BLOCK_BYTES : block * BLOCK_BYTES + size] = b"\xff" * size
        return 0 if self.left > 0 else -5

    def _spend(self, size):
        self.left -= 1
        return size if self.left > 0 else size // 2 * (self.left == 0)


class Anything:
    def __init__(self, **members):
        for name, value in members.items():
            setattr(self, name, value)


def power_on(content, operations=1 << 20):
    chip = Chip(content, operations)
    vfs.umount("/")
    vfs.mount(vfs.VfsLfs2(chip), "/")
    return chip


def save(content):
    link, session = Anything(port=port, refusal=0), Anything(upload=content)
    chores.Chores(link, session, {}, None, None, Anything(flush=int))._save(len(content), 1, b"")


port = Esp32()
old = port.read_file("profile.json")
new = old.replace(b'"max_ma": 100', b'"max_ma": 60')
validate(json.loads(new))  # loads what saving needs, while its files are within reach

blank = Chip(b"\xff" * BLOCK_BYTES * BLOCKS, 1 << 20)
vfs.VfsLfs2.mkfs(blank)
before = power_on(blank.content)
port.write_file(storage.MANIFEST_FILE, storage.END_OF_MANIFEST)
save(old)
operations, finished = 0, False
while not finished:
    operations += 1
    chip = power_on(before.content, operations)
    try:
        save(new)
        finished = True
    except OSError:
        pass
    power_on(chip.content)
    age = {old: "old", new: "new"}.get(port.read_file("profile.json"), "broken")
    _sys.stdout.write(f"{age}:{storage.refusal(port)} ".encode())
