"""Opening the files of an archive, which may be missing, huge, packed, or not files at all.

Readers reach the disk only through this module, so each of them also reads `x.gz` and `db.zip/x`.
"""

import codecs
import errno
import os
import stat
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import BufferedReader, FileIO, RawIOBase

from pafcore._util.errors import FormatError
from pafcore.io.packed import paths, scratch
from pafcore.io.packed.streams import SUFFIXES, explaining_damage

# Without O_NONBLOCK, opening a named pipe waits for a writer.
_READ_FLAGS = os.O_RDONLY | getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_BINARY", 0)
_LARGE_FOLDER_FILES = 256
# Some file systems keep times to 2 s, so a folder can change again within that unnoticed.
_SETTLED_NS = 3_000_000_000
_last_folder: tuple[object, dict[str, list[str]]] | None = None


SNIFF_BYTES = 4096
"""How much of a file is read to tell its format."""


class MissingFileError(FormatError, FileNotFoundError):
    """A recording, or a file that it needs, does not exist."""


def failure(path: str, error: OSError) -> FormatError:
    kind = MissingFileError if isinstance(error, FileNotFoundError) else FormatError
    cause = error.strerror or str(error)
    return kind(f"{path}: {cause[:1].lower()}{cause[1:]}")


@contextmanager
def known_as(path: str, alias: str) -> Iterator[None]:
    """Have messages call a file by an alias, because its name is free text from a header."""
    try:
        yield
    except FormatError as error:
        if path == alias:
            raise
        raise type(error)(str(error).replace(path, alias)) from None


def size_of(path: str) -> int:
    """Of the content. To learn it, a compressed file is unpacked."""
    try:
        if paths.may_be_packed(path) and (content := _unpacked(path)):
            return content.size
        status = os.stat(path)
    except OSError as error:
        raise failure(path, error) from None
    if not stat.S_ISREG(status.st_mode):
        raise FormatError(f"{path}: is not a regular file")
    return status.st_size


def _unpacked(path: str) -> scratch.Unpacked | None:
    """None for an ordinary file, such as one in a folder that is named like an archive."""
    source = paths.source_of(path)
    return scratch.unpacked(source) if source.depth or source.size is None else None


def read_start(path: str, n_bytes: int) -> bytes:
    """The first bytes of a file. No more than these are unpacked."""
    try:
        if paths.may_be_packed(path):
            with explaining_damage(), paths.source_of(path).open() as stream:
                return stream.read(n_bytes)
        descriptor = os.open(path, _READ_FLAGS)
        try:
            return os.read(descriptor, n_bytes)
        finally:
            os.close(descriptor)
    except OSError as error:
        raise failure(path, error) from None


@contextmanager
def open_binary(path: str) -> Iterator["BufferedReader[RawIOBase]"]:
    """A file's content as a seekable stream. An OSError in the block is laid to this file."""
    try:
        content = _unpacked(path) if paths.may_be_packed(path) else None
        raw: RawIOBase = content.open() if content else FileIO(path)
        with BufferedReader(raw) as stream:
            yield stream
    except FormatError:
        raise
    except OSError as error:
        raise failure(path, error) from None


def open_if_plain(path: str) -> FileIO | None:
    """An ordinary file, unbuffered. For any other, `open_binary` will do it or say why not."""
    try:
        return None if paths.may_be_packed(path) else FileIO(path)
    except OSError:
        return None


def read_whole(path: str, limit_bytes: int, what: str) -> bytes:
    size = size_of(path)
    if size == 0:
        raise FormatError(f"{path}: the file is empty")
    if size > limit_bytes:
        raise FormatError(
            f"{path}: has {size} bytes; the limit for {what} is {limit_bytes >> 20} MiB"
        )
    with open_binary(path) as file:
        return file.read(size)


def _inside(path: str) -> paths.Inside | None:
    try:
        return paths.inside(path) if paths.may_be_member(path) else None
    except OSError:  # opening the path gives the cause
        return None


def is_file(path: str) -> bool:
    found = _inside(path)
    return found.name in found.archive.members if found else os.path.isfile(path)


def is_folder(path: str) -> bool:
    """On disk or in an archive. An archive itself counts as a file."""
    found = _inside(path)
    return found.name in found.archive.folders if found else os.path.isdir(path)


def names_in(folder: str) -> list[str]:
    """The sorted names in a folder, a zip archive, or a folder of one."""
    try:
        if (found := paths.inside(os.path.join(folder, ""))) is None:
            return sorted(os.listdir(folder or os.curdir))
        if found.name not in found.archive.folders:
            raise FileNotFoundError(errno.ENOENT, "no such folder in the archive")
        return sorted(found.archive.folders[found.name])
    except OSError as error:
        raise failure(folder, error) from None


def is_compressed(path: str) -> bool:
    """By its name and its first bytes."""
    try:
        return paths.source_of(path).size is None
    except OSError as error:
        raise failure(path, error) from None


def plain_name(name: str) -> str:
    """A file's name without the suffix of its compression, such as `.gz`."""
    return name.rpartition(".")[0] if name.endswith(SUFFIXES) else name


def split_extension(name: str) -> tuple[str, str]:
    """A file's name without its extension, and the extension without its dot or any `.gz`."""
    name = plain_name(name)
    stem, _, extension = name.rpartition(".")
    if not stem or os.sep in extension or "/" in extension:
        return name, ""
    return stem, extension


def find(path: str) -> str | None:
    """A file as it exists: by this name, compressed, or with its extension in another case."""
    if os.path.lexists(path) or (paths.may_be_member(path) and is_file(path)):
        return path
    base, extension = split_extension(path)
    return next(iter(with_extension(siblings(base), extension)), None)


def with_extension(candidates: Iterable[str], extension: str) -> list[str]:
    """Those with an extension in any case. The exact case comes first, and unpacked before not."""
    found = [(split_extension(path)[1], path) for path in candidates]
    ranked = [(own != extension, path) for own, path in found if own.lower() == extension.lower()]
    return [path for _, path in sorted(ranked)]


def siblings(base: str) -> list[str]:
    """The paths of all files that are named `base` plus an extension, sorted."""
    folder, stem = os.path.split(base)
    try:
        names = _names_by_stem(os.path.abspath(folder)).get(stem, [])
    except (OSError, FormatError):
        # A folder that may not be listed can still give up the files that are asked for.
        return [path for end in ("hea", "atr", "ann") if os.path.lexists(path := f"{base}.{end}")]
    return [base + name[len(stem) :] for name in names]


def _names_by_stem(folder: str) -> dict[str, list[str]]:
    # Listing a large folder anew for each of its records would take quadratic time.
    global _last_folder
    found = _inside(os.path.join(folder, ""))
    changed_ns = 0 if found else os.stat(folder).st_mtime_ns
    version = found or (folder, changed_ns)
    if (last := _last_folder) and last[0] == version:
        return last[1]
    names = names_in(folder)
    by_stem: dict[str, list[str]] = {}
    for name in names:
        if (stem := split_extension(name)[0]) != name:
            by_stem.setdefault(stem, []).append(name)
    if len(names) > _LARGE_FOLDER_FILES or time.time_ns() - changed_ns > _SETTLED_NS:
        _last_folder = version, by_stem
    return by_stem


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
