"""Libraries that some formats need, and the errors that they raise."""

import importlib
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pafcore._util.errors import FormatError


def library(path: str, module: str, extra: str, what: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        needed = module.partition(".")[0]
        remedy = f"pip install 'pafcore[{extra}]'"
        raise FormatError(f"{path}: is {what}, which needs {needed}: {remedy}") from None


@contextmanager
def blaming(path: str, what: str) -> Iterator[None]:
    """On a damaged file a library may raise anything, and quote the file's text as it does."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except FormatError:
        raise
    except Exception as error:
        cause = type(error).__name__
        raise FormatError(
            f"{path}: this {what} is damaged, or of an unknown kind ({cause})"
        ) from None


@contextmanager
def quiet(package: str) -> Iterator[None]:
    """A library's log may quote the file's text too."""
    logger = logging.getLogger(package)
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)
