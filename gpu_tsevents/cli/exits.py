"""The exit codes. Scripts rely on these numbers."""

from enum import IntEnum


class ExitCode(IntEnum):
    OK = 0
    FAILED = 1
    """Bad input, or the job could not be done."""
    USAGE = 2
    UNREADABLE_FILES = 3
    """The result covers the other files."""
    BAD_CHANGE = 4
    INTERRUPTED = 130
    CLOSED_PIPE = 141
