"""Polling, of the console alone."""

from _bench import state
from _calls import CONSOLE_BYTES

POLLIN = 1

_READABLE = ((None, POLLIN),)


class poll:  # noqa: N801
    def register(self, stream: object, events: int) -> None:
        pass

    def ipoll(self, timeout_ms: int) -> "tuple[object, ...]":
        return _READABLE if state[CONSOLE_BYTES] else ()
