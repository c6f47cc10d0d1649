"""Keep the monitor on a bench that has no set end, and let the bench forget what has been judged.

Each boot is judged by itself, since a host can change the profile and erase the log in between.
The bench keeps no more than the run under way and the last few minutes.
"""

import json
import logging
from contextlib import suppress

import numpy as np

from stimboard.loop import PROFILE_FILE
from stimcore.profile import validate
from stimcore.wire.log import BLANK_PAGE
from stimloop.bench import monitor
from stimloop.bench.bench import Act, Bench
from stimloop.bench.fakes import _calls as calls
from stimloop.bench.overhearing import overhear_hosts
from stimloop.files.log import parse_log
from stimloop.files.run import Breach, Pulses, Run, stops_in

REVIEW_S = 600.0

_KEPT_S = 60.0  # at least; longer than any rest that carries over into the next run
_logger = logging.getLogger(__name__)


class Watch:
    """Make it before the bench runs, and call `review` when it has ended."""

    def __init__(self, bench: Bench) -> None:
        self.breaches: list[Breach] = []
        self._bench = bench
        self._review_us = round(1e6 * REVIEW_S)
        self._since_s = bench.now_s
        self._pages = bytearray()  # of this boot
        overhear_hosts(bench)
        bench.board.tap(calls.RADIO_ON, self._begin_boot)
        bench.board.tap(calls.FLASH_WRITE, lambda _, page: self._pages.extend(page))
        bench.timeline.after(self._review_us, self._review_and_forget)

    def review(self) -> Run | None:
        """Judge what the bench still holds of this boot, and return it, unless no pulse flowed."""
        bench = self._bench
        bench.stimulator.advance(bench.timeline.now_us)
        delivered = bench.stimulator.deliveries
        if not delivered or bench.body_time_s(delivered[-1].time_us) < self._since_s:
            return None
        run = self._observe()
        for breach in monitor.find_breaches(bench, run, self._since_s):
            if breach not in self.breaches:
                self.breaches.append(breach)
                _logger.warning("At %.2f s the firmware broke the invariant of %s: %s.", *breach)
        return run

    def _begin_boot(self, *_: object) -> None:
        self.review()
        self._since_s = self._bench.now_s
        self._pages.clear()
        with suppress(OSError, ValueError):  # then the firmware refuses it too
            stored = (self._bench.disk / PROFILE_FILE).read_bytes()
            self._bench.profile = validate(json.loads(stored))

    def _review_and_forget(self) -> None:
        bench = self._bench
        bench.timeline.after(self._review_us, self._review_and_forget)
        run = self.review() or self._observe()
        rest_s, percent = monitor.last_rest(bench, run, self._since_s, bench.now_s - _KEPT_S)
        if rest_s > self._since_s:
            if any(what == "adjust" and time_s >= self._since_s for time_s, what, _ in bench.acts):
                bench.acts.append(Act(rest_s, "adjust", 0))
            bench.acts.append(Act(rest_s, "intensity", percent))
            self._since_s = rest_s
        bench.forget(rest_s)

    def _observe(self) -> Run:
        bench, trace = self._bench, self._bench.trace
        log = parse_log(bytes(self._pages))
        log.full = not bench.board.flash.content.endswith(BLANK_PAGE)
        if log.boots:  # a runtime may have a disk of its own
            bench.profile = log.boots[0].profile
        boot_times_s = bench.boot_times_s(log)
        return Run(
            profile=bench.profile,
            origin="Simulated",
            time_s=bench.start_s + np.arange(trace.forgotten, trace.length) / trace.rate_hz,
            signals={name: np.array(column) for name, column in trace.signals.items()},
            pulses=Pulses.of([pulse for pulse in bench.pulses if pulse.time_s >= self._since_s]),
            stops=stops_in(log, boot_times_s, bench.now_s),
            log=log,
            boot_times_s=boot_times_s,
        )
