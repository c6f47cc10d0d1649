"""Boot the firmware, and say how many of CPython's calls it repeated."""

import _bench
import _heap

try:
    __import__("_power_on")
except SystemExit as ended:
    if ended.args:
        raise
_heap.lock(False)
print("repeated", _bench.repeated)
