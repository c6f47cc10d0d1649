"""In place of the line to a virtual board: the calls that CPython made, with their answers.

Each call must be the one that CPython made. See ../shadow.py for the other end.
"""

import gc
import sys
from array import array

import _calls
import _heap
import meter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_REQUEST = _calls.PIN_LEVELS + _calls.PIN_COUNT  # operation, a, b, c, size of what follows
_SIZE, _WEIGH, _COUNT = _REQUEST + 4, _REQUEST + 5, _REQUEST + 6

state = array("i", [0] * (_COUNT + 1))
repeated = 0  # calls
may_lock, chip = sys.argv[1] == "True", int(sys.argv[2])

_stream = open("/dev/stdin", "rb")  # noqa: SIM115
_written = bytearray(512)
_last_calls = 0  # that are left after a difference


def call(operation: int, a: int = 0, b: int = 0, c: int = 0, buffer: "Any" = None) -> int:
    global repeated
    now, at = state, _REQUEST
    if operation == _calls.CHIP:  # the fakes ask as they load, which is earlier here
        return chip
    if _last_calls:
        return _wind_down()
    if not _stream.readinto(now):  # the board was reset
        _heap.lock(False)
        sys.exit()
    if operation != now[at] or a != now[at + 1] or b != now[at + 2] or c != now[at + 3]:
        _heap.lock(False)
        return _differ((operation, a, b, c), tuple(now[at : at + 4]))
    if now[_SIZE]:
        if operation in _calls.FILLING:
            _stream.readinto(buffer)
        else:
            _stream.readinto(_written, now[_SIZE])
            if not meter.holds(_written, now[_SIZE], buffer):
                _heap.lock(False)
                return _differ(bytes(buffer), bytes(_written[: now[_SIZE]]))
    repeated += 1
    if operation == _calls.WATCHDOG_FEED:
        meter.end_tick(now[_COUNT])
    if now[_WEIGH]:
        _heap.lock(False)
        gc.collect()
        print("heap", gc.mem_alloc())
    _heap.lock(may_lock and now[_calls.HEAP_LOCKED] == 1)
    answer = now[_calls.ANSWER]
    if answer < 0:
        raise _calls.failure(answer)
    return answer


def _differ(here: object, there: object) -> int:
    """It may be the firmware's clean-up after an exception, so give that time to come out."""
    global _last_calls
    print("A difference:", here, "and on CPython", there)
    _last_calls = 50
    return 0


def _wind_down() -> int:
    global _last_calls
    if _last_calls == 1:
        sys.exit(1)
    _last_calls -= 1
    return 0
