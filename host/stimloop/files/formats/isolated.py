"""Read in a child process, for the libraries that a damaged file can crash or hang."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from stimloop.files.table import Table
from stimloop.model.errors import InputError

PATIENCE_S = 15.0
SLOWEST_BYTES_PER_S = 100_000
MOST_MEMORY_BYTES = 5_000_000_000  # they make room for any size that a file declares


def read_isolated(read: Callable[[Path], list[Table]], path: Path) -> list[Table]:
    """Return or raise what `read` does."""
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=pickle.dumps((read, path)),
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # each thread reserves memory
            capture_output=True,
            check=True,
            timeout=PATIENCE_S + path.stat().st_size / SLOWEST_BYTES_PER_S,
        )
    except subprocess.SubprocessError as error:
        raise ValueError("it seems damaged") from error
    result: list[Table] | Exception = pickle.loads(child.stdout)
    if isinstance(result, Exception):
        raise result
    return result


def _serve() -> None:
    read, path = pickle.load(sys.stdin.buffer)
    if sys.platform == "linux":
        import resource

        with suppress(ValueError):  # the limit is lower already
            resource.setrlimit(resource.RLIMIT_DATA, (MOST_MEMORY_BYTES, MOST_MEMORY_BYTES))
    try:
        result = read(path)
    except MemoryError:
        cause = f"needs more than the limit of {MOST_MEMORY_BYTES // 10**9} GB of memory"
        result = InputError(path, cause, "Save a shorter stretch, or fewer signals")
    except Exception as error:
        result = error
    pickle.dump(result, sys.stdout.buffer, protocol=5)


if __name__ == "__main__":
    _serve()
