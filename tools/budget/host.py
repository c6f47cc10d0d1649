"""A laptop beside a board whose heap is locked."""

from functools import partial

from stimcore import engine
from stimcore.wire import link as wire
from stimloop.bench.bench import Bench
from stimloop.bench.fakes import _calls as calls
from stimloop.bench.laptop import Laptop

_HANDLING_STEPS = 25
_PRESS_PERIOD_S = 0.15
_LOOK_S = 0.7
_CALM_S = 1.2  # the start button must be left alone after a stop


class Host(Laptop):
    """A request or a change of connection allocates, so each unlocks the heap for some steps."""

    def __init__(self, bench: Bench, mtu: int = 247) -> None:
        super().__init__(bench, mtu)
        self._unlocked_steps = 0  # that are left
        bench.board.tap(calls.WATCHDOG_FEED, self._count_step)

    def send(self, line: bytes) -> None:
        self._unlock()
        super().send(line)

    def leave(self) -> None:
        self._unlock()
        self._bench.board.radio.disconnect()

    def attend(self, interval_ms: int = 200) -> None:
        """Watch, and after any trip have someone start again by the buttons."""
        self._bench.at(self._bench.start_s, partial(self.watch, interval_ms))
        self._bench.at(self._bench.start_s + _LOOK_S, self._look)

    def _look(self) -> None:
        bench, next_s = self._bench, self._bench.now_s + _LOOK_S
        states = [frame.body[0] for frame in self.frames if frame.kind == wire.READING]
        del self.frames[:-1]
        if states[-1:] == [engine.TRIPPED]:
            next_s += restart(bench)
        bench.at(next_s, self._look)

    def _unlock(self) -> None:
        self._bench.board.state[calls.HEAP_LOCKED] = 0
        self._unlocked_steps = _HANDLING_STEPS

    def _count_step(self, *_: object) -> None:
        if self._unlocked_steps:
            self._unlocked_steps -= 1
            self._bench.board.state[calls.HEAP_LOCKED] = not self._unlocked_steps


def restart(bench: Bench) -> float:
    """Acknowledge a trip, turn the intensity up, and start. Return how long that takes."""
    presses = 100 // bench.profile["board"]["intensity_step_percent"]
    bench.press("start", bench.now_s)
    for press in range(1, presses + 1):
        bench.press("plus", bench.now_s + press * _PRESS_PERIOD_S)
    taken_s: float = max((presses + 1) * _PRESS_PERIOD_S, _CALM_S)
    bench.press("start", bench.now_s + taken_s)
    return taken_s
