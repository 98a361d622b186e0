"""The one exception that is meant for users to read."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager


class InputError(ValueError):
    """Unusable input or options. The message gives the cause and the remedy.

    `needs` names the option that would cure it, so that the window can ask in place;
    `choices` maps that option's possible values to a description of each.
    """

    def __init__(self, message: str, *, needs: str = "", choices: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.needs = needs
        self.choices = dict(choices or {})


@contextmanager
def blame(origin: object) -> Iterator[None]:
    """Put the name of a file in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        if not str(error).startswith((f"{origin}: ", f"{origin}{os.sep}")):
            error.args = (f"{origin}: {error}",)
        raise


def unexpected(error: BaseException) -> str:
    """Words for a failure that is not the user's doing."""
    return f"This failed unexpectedly ({type(error).__name__}: {error}). The log has details for a bug report."
