"""Frozen into an Apollo3's image: mount the file system, and make it at the first boot."""

import vfs
import zephyr

area = zephyr.FlashArea(zephyr.FlashArea.ID_stimfiles, 8192)
try:
    files = vfs.VfsLfs2(area)
except OSError:
    vfs.VfsLfs2.mkfs(area)
    files = vfs.VfsLfs2(area)
vfs.mount(files, "/")
