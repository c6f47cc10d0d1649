"""Guided steps in the terminal."""

from collections.abc import Sequence

import typer


class TerminalGuide:
    def tell(self, text: str) -> None:
        print(text, flush=True)

    def ask(self, question: str, options: Sequence[str]) -> str:
        """There is no default, so that a stray Enter cannot raise the current."""
        print(f"\n{question}")
        numbered = {str(number): option for number, option in enumerate(options, 1)}
        for number, option in numbered.items():
            print(f"  {number}  {option}")
        while (answer := typer.prompt("Number").strip()) not in numbered:
            print(f"Type a number from 1 to {len(options)}.")
        return numbered[answer]

    def cue(self, text: str, seconds: float) -> None:
        print(f"{text.upper()} for {seconds:g} s", flush=True)
