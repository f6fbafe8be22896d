"""Opening the files of an archive, which may be missing, huge, or not files at all."""

import os
import stat
from functools import lru_cache

from pafcore._errors import FormatError

# Without O_NONBLOCK, opening a named pipe waits for a writer.
_READ_FLAGS = os.O_RDONLY | getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_BINARY", 0)
_LARGE_FOLDER_BYTES = 1 << 15


class MissingFileError(FormatError, FileNotFoundError):
    """A recording, or a file that it needs, does not exist."""


def failure(path: str, error: OSError) -> FormatError:
    kind = MissingFileError if isinstance(error, FileNotFoundError) else FormatError
    return kind(f"{path}: {(error.strerror or str(error)).lower()}")


def size_of(path: str) -> int:
    try:
        status = os.stat(path)
    except OSError as error:
        raise failure(path, error) from None
    if not stat.S_ISREG(status.st_mode):
        raise FormatError(f"{path}: is not a regular file")
    return status.st_size


def read_start(path: str, n_bytes: int) -> bytes:
    """The first bytes of a file."""
    try:
        descriptor = os.open(path, _READ_FLAGS)
        try:
            return os.read(descriptor, n_bytes)
        finally:
            os.close(descriptor)
    except OSError as error:
        raise failure(path, error) from None


def read_whole(path: str, limit_bytes: int, what: str) -> bytes:
    size = size_of(path)
    if size == 0:
        raise FormatError(f"{path}: the file is empty")
    if size > limit_bytes:
        raise FormatError(
            f"{path}: has {size} bytes; the limit for {what} is {limit_bytes >> 20} MiB"
        )
    return read_start(path, size)


def split_extension(name: str) -> tuple[str, str]:
    """A file's name without its extension, and the extension without its dot."""
    stem, _, extension = name.rpartition(".")
    if not stem or os.sep in extension or "/" in extension:
        return name, ""
    return stem, extension


def extensions_of(base: str) -> list[str]:
    """The extensions of all files that are named `base` plus an extension."""
    folder, stem = os.path.split(os.path.abspath(base))
    try:
        status = os.stat(folder)
        # Listing a large folder anew for each of its records would take quadratic time.
        index = _cached_index if status.st_size > _LARGE_FOLDER_BYTES else _index
        return index(folder, status.st_mtime_ns).get(stem, [])
    except OSError:
        return []


def _index(folder: str, _modified_ns: int) -> dict[str, list[str]]:
    extensions: dict[str, list[str]] = {}
    for name in sorted(os.listdir(folder)):
        stem, extension = split_extension(name)
        if extension:
            extensions.setdefault(stem, []).append(extension)
    return extensions


_cached_index = lru_cache(maxsize=2)(_index)
