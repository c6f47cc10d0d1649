"""A progress bar for long work."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from stimloop.cli.terminal import guarded_output, rich_console, visible

QUIET_S = 1.0  # shorter work needs no bar


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done. The bar shows only on a terminal."""
    from rich.progress import Progress

    console = rich_console(sys.stderr)
    started_s = time.monotonic()
    bar = Progress(console=console, transient=True, disable=not console.is_terminal)
    with bar, guarded_output():  # anew, since Rich puts its own streams in place
        task = bar.add_task(visible(label), total=1.0, visible=False)
        yield lambda done: bar.update(
            task, completed=done, visible=time.monotonic() - started_s > QUIET_S
        )
