"""MicroPython's line to the virtual board: three pipes, and buffers made once."""

import sys
from array import array

import _calls
import _heap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

state = array("i", [0] * (_calls.PIN_LEVELS + _calls.PIN_COUNT))

# The buffer has a pipe of its own, since only writing it tells its size in bytes.
# Files in place of the pipes play a recorded boot back.
_requests, _buffers, _answers = (
    open(int(name) if name.isdigit() else name, mode)  # noqa: SIM115
    for name, mode in zip(sys.argv[1:], ("wb", "wb", "rb"))
)
_request = array("i", [0] * 5)


def call(operation: int, a: int = 0, b: int = 0, c: int = 0, buffer: "Any" = None) -> int:
    request = _request
    request[0], request[1] = operation, a
    request[2], request[3] = b, c
    request[4] = size = 0 if buffer is None else _buffers.write(buffer)
    _requests.write(request)
    if not _answers.readinto(state):
        sys.exit()
    if size and operation in _calls.FILLING:
        _answers.readinto(buffer)
    if state[_calls.HEAP_LOCKED] != _heap.locked:
        _heap.lock(not _heap.locked)
    answer = state[_calls.ANSWER]
    if answer < 0:
        raise _calls.failure(answer)
    return answer
