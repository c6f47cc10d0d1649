"""Guided steps, with the page doing the talking."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

from stimloop.workflows.guided import CheckFailedError


class PageGuide:
    """The visit's thread asks, and the server's answers."""

    def __init__(self, meanwhile: Callable[[], object]) -> None:
        self.prompt: dict[str, Any] | None = None  # a question or a cue
        self.told: list[str] = []
        self._meanwhile = meanwhile
        self._numbers = itertools.count(1)
        self._answer: str | None = None
        self._cancelled = False

    def reset(self) -> None:
        self.prompt, self.told, self._cancelled = None, [], False

    def tell(self, text: str) -> None:
        self.prompt, self.told = None, [*self.told, text]

    def ask(self, question: str, options: Sequence[str]) -> str:
        self._answer = None
        self._show(text=question, options=list(options))
        try:
            while self._answer is None:
                self._meanwhile()
                self._end_if_cancelled()
            return self._answer
        finally:
            self.prompt = None

    def cue(self, text: str, seconds: float) -> None:
        self._show(text=text, seconds=seconds)

    @property
    def is_asking(self) -> bool:
        return "options" in (self.prompt or {})

    def answer(self, number: int, option: str) -> bool:
        """Take an answer only to the question on show, so a double click gives no second burst."""
        prompt = self.prompt or {}
        fits = prompt.get("number") == number and option in prompt.get("options", ())
        if fits:
            self.prompt, self._answer = None, option
        return fits

    def cancel(self) -> None:
        self._cancelled = True

    def _show(self, **prompt: Any) -> None:
        self._end_if_cancelled()
        self.prompt = {"number": next(self._numbers), **prompt}

    def _end_if_cancelled(self) -> None:
        if self._cancelled:
            raise CheckFailedError("The guided steps were stopped before their end.")
