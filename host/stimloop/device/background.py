"""Work that goes on in a thread for as long as a `with` block lasts."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress


@contextmanager
def repeating(action: Callable[[], object]) -> Iterator[None]:
    """Call `action` again and again, until the block ends or it raises StopIteration."""
    done = threading.Event()

    def repeat() -> None:
        with suppress(StopIteration):
            while not done.is_set():
                action()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
