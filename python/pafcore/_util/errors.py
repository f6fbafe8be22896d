"""The exceptions that pafcore raises for bad input."""

import logging

log = logging.getLogger("pafcore")
"""For what a user should know, and that stops nothing."""


class PafcoreError(Exception):
    """Base of every error whose message is written for the user.

    Examples:
        >>> issubclass(pafcore.FormatError, pafcore.PafcoreError)
        True
    """


class ArgumentError(PafcoreError, ValueError):
    """An argument cannot be used. The message names the argument and the cause.

    Examples:
        >>> try:
        ...     pafcore.Recording.from_rr([0.81, 0.79, 0.80])
        ... except pafcore.ArgumentError as error:
        ...     print(error)
        rr_ms: expected milliseconds, but the median interval is 0.8; ...
    """


class FormatError(PafcoreError, ValueError):
    """A file cannot be read as a recording. The message names the file and the cause.

    Examples:
        >>> try:
        ...     pafcore.read("missing.edf")
        ... except pafcore.FormatError as error:
        ...     print(error)
        missing.edf: ...
    """
