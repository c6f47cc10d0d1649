"""In place of the line to a virtual board: the calls that CPython made, with their answers.

Each call must be the one that CPython made. See ../shadow.py for the other end.
"""

import gc
import sys
from array import array

import _calls
import _heap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_REQUEST = _calls.PIN_LEVELS + _calls.PIN_COUNT  # operation, a, b, c, size of what follows
_SIZE, _WEIGH = _REQUEST + 4, _REQUEST + 5

state = array("i", [0] * (_WEIGH + 1))
repeated = 0  # calls

_stream = open("/dev/stdin", "rb")  # noqa: SIM115
_written = [bytearray(size) for size in range(257)]  # one of each size, as a slice would allocate
_last_calls = 0  # that are left after a difference


def call(operation: int, a: int = 0, b: int = 0, c: int = 0, buffer: "Any" = None) -> int:
    global repeated
    now, at = state, _REQUEST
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
            written = _written[now[_SIZE]]
            _stream.readinto(written)
            if written != buffer:
                _heap.lock(False)
                return _differ(bytes(buffer), bytes(written))
    repeated += 1
    if now[_WEIGH]:
        _heap.lock(False)
        gc.collect()
        print("heap", gc.mem_alloc())
    if now[_calls.HEAP_LOCKED] != _heap.locked:
        _heap.lock(not _heap.locked)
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
