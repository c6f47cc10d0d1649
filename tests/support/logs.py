"""Ways to damage a log."""

from stimcore.wire.log import PAGE_BYTES


def flipped(content, bit):
    damaged = bytearray(content)
    damaged[bit // 8] ^= 1 << bit % 8
    return bytes(damaged)


def without_pages(content, first, count=1):
    return content[: first * PAGE_BYTES] + content[(first + count) * PAGE_BYTES :]
