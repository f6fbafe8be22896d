"""The exceptions that pafcore raises for bad input."""


class PafcoreError(Exception):
    """Base of every error whose message is written for the user."""


class ArgumentError(PafcoreError, ValueError):
    """An argument cannot be used. The message names the argument and the cause."""


class FormatError(PafcoreError, ValueError):
    """A file cannot be read as a recording. The message names the file and the cause."""
