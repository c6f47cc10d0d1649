"""Boot the firmware, and say how many of CPython's calls it repeated."""

import _bench

try:
    __import__("_power_on")
except SystemExit as ended:
    if ended.args:
        raise
_bench.lock_heap(False)
print("repeated", _bench.repeated)
