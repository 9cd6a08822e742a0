"""Failures that the command line reports as one line and an exit code, with no traceback."""


class TickbusError(Exception):
    """The work could not be done."""

    exit_code = 1


class UsageError(TickbusError):
    """A setting or an argument is wrong, so trying again cannot help."""

    exit_code = 2


class Unreachable(TickbusError):
    """The broker, or the process that should answer, is not there."""

    exit_code = 3
