"""Errors that reach users as one message, without a traceback."""


class FleetError(Exception):
    """Work failed. Whatever was finished is saved (exit status 1)."""


class InputError(FleetError):
    """Bad usage, config or input. Nothing has changed (exit status 2).

    The message names the file, the place in it and the cause.
    """


class StorageError(FleetError):
    """A disk or object store refused a request, retries included."""
