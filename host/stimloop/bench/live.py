"""A bench that runs in a thread of its own, so that a host can talk to it as to a board."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from stimloop.bench.bench import Bench
from stimloop.bench.runtimes import CPython, Runtime
from stimloop.bench.watch import Watch

BOOT_S = 2.0  # the board, its sensors and the stimulator's handshake

_SLICE_US = 5000
_LEAST_PAUSE_S = 0.0002  # lets other threads in, even when the bench is behind
_MOST_BEHIND_S = 0.1


class LiveBench:
    """In real time it keeps pace with the clock. Otherwise time passes only in `wait`."""

    def __init__(
        self, bench: Bench, runtime: Runtime | None = None, *, realtime: bool = True
    ) -> None:
        self.bench = bench
        self.watch = Watch(bench)
        self.failure: BaseException | None = None
        self._realtime = realtime
        self._turn = threading.Condition()  # the bench's thread holds it while it computes
        self._until_us = round(1e6 * BOOT_S)
        self._due_s = 0.0
        self._closing = self._ended = False
        bench.timeline.at(self._until_us, self._pause)
        self._thread = threading.Thread(target=self._run, args=[runtime or CPython()], daemon=True)
        with self._turn:
            self._thread.start()
            self._await_bench()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def paused(self) -> Iterator[Bench]:
        """Hold the bench still, to look at it or to change it."""
        with self._turn:
            yield self.bench

    def now_s(self) -> float:
        return self.bench.timeline.now_us / 1e6

    def wait(self, seconds: float) -> None:
        with self._turn:
            self._until_us = max(self._until_us, self.bench.timeline.now_us + round(1e6 * seconds))
            self._await_bench()

    def close(self) -> None:
        with self._turn:
            if not self._closing:
                self._closing = True
                self.bench.finish()
                self._turn.notify_all()
        self._thread.join()

    def _await_bench(self) -> None:
        until_us = self._until_us
        if not self._realtime:
            self._turn.notify_all()
        self._turn.wait_for(lambda: self._ended or self.bench.timeline.now_us >= until_us)
        if self.failure:
            raise self.failure

    def _run(self, runtime: Runtime) -> None:
        with self._turn:
            try:
                self.bench.run(runtime)
                self.watch.review()
            except Exception as error:
                self.failure = error
            finally:
                self._ended = True
                self._turn.notify_all()

    def _pause(self) -> None:
        timeline = self.bench.timeline
        if self._realtime:
            self._turn.notify_all()
            now_s = time.monotonic()
            self._due_s = max(self._due_s + _SLICE_US / 1e6, now_s - _MOST_BEHIND_S)
            self._turn.wait(max(self._due_s - now_s, _LEAST_PAUSE_S))
        elif timeline.now_us >= self._until_us:
            self._turn.notify_all()
            self._turn.wait_for(lambda: self._closing or timeline.now_us < self._until_us)
        if not self._closing:
            timeline.after(_SLICE_US, self._pause)
