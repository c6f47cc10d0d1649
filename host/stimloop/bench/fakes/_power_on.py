"""What MicroPython runs on the bench: connect to the virtual board, then boot as an ESP32 does."""

import sys

import _bench
import _calls
import _gc
import _heap
import _sys

sys.path.append(sys.path.pop(0))  # this folder, which must come after a chip's own
sys.modules["gc"] = _gc
sys.modules["sys"] = _sys
_bench.call(_calls.SLEEP, 0)
try:
    __import__("main")
except KeyboardInterrupt:
    pass
except Exception as error:
    _heap.lock(False)
    sys.print_exception(error, sys.stderr)
    sys.exit(1)
