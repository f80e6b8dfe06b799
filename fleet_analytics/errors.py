"""Errors that reach users as one message, without a traceback."""

import contextlib
from collections.abc import Iterator


class FleetError(Exception):
    """Work failed. Whatever was finished is saved (exit status 1)."""


class InputError(FleetError):
    """Bad usage, config or input. Nothing has changed (exit status 2).

    The message names the file, the place in it and the cause.
    """


class StorageError(FleetError):
    """A disk or object store refused a request, retries included."""


class StorageDown(StorageError):
    """An object store did not answer, or failed. Trying later may help."""


@contextlib.contextmanager
def refusal_as_bad_input() -> Iterator[None]:
    """Around reading what the user named: a wrong path or key is bad input, an outage is not."""
    try:
        yield
    except StorageDown:
        raise
    except StorageError as error:
        raise InputError(str(error)) from None


class Interrupted(FleetError):
    """The whole job must end now: it was told to, or its cluster is gone."""


def explained(error: BaseException) -> str:
    """One line on any error. Ours explain themselves; others need their kind."""
    if isinstance(error, FleetError):
        return str(error)
    return f"{type(error).__name__}: {' '.join(str(error).split()):.400}"
