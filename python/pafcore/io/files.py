"""Opening the files of an archive, which may be missing, huge, or not files at all."""

import codecs
import os
import stat

from pafcore._util.errors import FormatError

# Without O_NONBLOCK, opening a named pipe waits for a writer.
_READ_FLAGS = os.O_RDONLY | getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_BINARY", 0)
_LARGE_FOLDER_FILES = 256
_last_large_folder: tuple[tuple[str, int], dict[str, list[str]]] | None = None


SNIFF_BYTES = 4096
"""How much of a file is read to tell its format."""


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
    try:
        with open(path, "rb", buffering=0) as file:
            return file.readall()
    except OSError as error:
        raise failure(path, error) from None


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
        return _extensions_by_stem(folder).get(stem, [])
    except OSError:
        return []


def _extensions_by_stem(folder: str) -> dict[str, list[str]]:
    # Listing a large folder anew for each of its records would take quadratic time.
    global _last_large_folder
    version = folder, os.stat(folder).st_mtime_ns
    if (last := _last_large_folder) and last[0] == version:
        return last[1]
    names = sorted(os.listdir(folder))
    extensions: dict[str, list[str]] = {}
    for stem, extension in map(split_extension, names):
        if extension:
            extensions.setdefault(stem, []).append(extension)
    if len(names) > _LARGE_FOLDER_FILES:
        _last_large_folder = version, extensions
    return extensions


def as_utf8(data: bytes) -> bytes:
    """Text without its byte-order mark or end padding, converted if it is UTF-16 or UTF-32."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif data[1:4:2] == b"\0\0" and 0 not in data[:4:2]:
        encoding = "utf-16-le"
    elif data[:4:2] == b"\0\0" and 0 not in data[1:4:2]:
        encoding = "utf-16-be"
    else:
        return data.removeprefix(codecs.BOM_UTF8).rstrip(b"\0\x1a")
    return data.decode(encoding, "ignore").rstrip("\0\x1a").encode()


def as_text(line: bytes) -> str:
    """Decode UTF-8, or else a legacy code page, of which only the ASCII and the µ matter."""
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("latin-1")
