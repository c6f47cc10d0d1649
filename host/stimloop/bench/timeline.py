"""The bench's clock: microseconds from power-on, which pass only when something takes time."""

import heapq
import itertools
from collections.abc import Callable

Action = Callable[[], object]


class Timeline:
    def __init__(self) -> None:
        self.now_us = 0
        self._agenda: list[tuple[int, int, Action]] = []
        self._order = itertools.count()

    def at(self, time_us: int, action: Action) -> None:
        """Actions run in time order, and those of one instant in the order they were given."""
        heapq.heappush(self._agenda, (max(time_us, self.now_us), next(self._order), action))

    def after(self, delay_us: int, action: Action) -> None:
        self.at(self.now_us + delay_us, action)

    def spend(self, duration_us: int) -> None:
        end_us = self.now_us + duration_us
        agenda = self._agenda
        while agenda and agenda[0][0] <= end_us:
            self.now_us, _, action = heapq.heappop(agenda)
            action()
        self.now_us = end_us
