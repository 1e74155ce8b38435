"""What the script of every rule does before its own work."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout

from delaysynth.errors import InputError


@contextmanager
def logging_to(path: str) -> Iterator[None]:
    """Send all output to the job's log. Only a bug gets a traceback."""
    try:
        with open(path, "w", encoding="utf-8") as log, redirect_stdout(log), redirect_stderr(log):
            try:
                yield
            except Exception as error:
                traceback.print_exception(error, limit=0 if _is_no_bug(error) else None)
                raise
    except Exception as error:
        # Also to the terminal: the log may be on a full disk.
        sys.exit(f"delaysynth: error: {error}" if _is_no_bug(error) else f"{error!r}; see {path}")


def _is_no_bug(error: Exception) -> bool:
    return isinstance(error, InputError | OSError | MemoryError)
