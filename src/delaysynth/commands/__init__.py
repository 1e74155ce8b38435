"""One module for each command, and the exit codes that they share."""

from enum import IntEnum


class ExitCode(IntEnum):
    """Scripts depend on these values, so they never change."""

    DONE = 0
    GOAL_NOT_MET = 1
    BAD_INPUT = 2
    SYSTEM_ERROR = 3
    # What a shell reports for SIGINT and SIGPIPE.
    INTERRUPTED = 130
    BROKEN_PIPE = 141
