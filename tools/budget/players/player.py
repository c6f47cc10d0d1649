"""player HEAP_BYTES MAY_LOCK CHIP: boot the firmware, and say how many calls it repeated."""

import gc
import sys

# A board's drivers are in its flash, so the fakes must take nothing from the firmware's heap. Its
# room is set aside first, less the collector's tables, which take 3 bits for every 16 bytes.
room_bytes = int(sys.argv[0]) * 128 // 131
room = [None] * (room_bytes // 4)

import _bench  # noqa: E402
import _heap  # noqa: E402

for fake in ("_gc", "_sys", "bluetooth", "esp32", "machine", "os", "select", "time"):
    __import__(fake)

sys.modules["_gc"].mem_free = gc.mem_free

ballast = None
try:
    while True:
        ballast = (ballast,)
except MemoryError:
    room.clear()  # which frees at once
assert abs(gc.mem_free() - room_bytes) < 500

try:
    __import__("_power_on")
except SystemExit as ended:
    if ended.args:
        raise
_heap.lock(False)
print("repeated", _bench.repeated)
