"""A file's content as a stream from its start, and the compression that may be around it."""

import errno
import io
import re
import zlib
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, contextmanager
from importlib import import_module
from typing import IO, TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

# Each suffix, with the module that unpacks it and the file's first bytes.
_CODECS = {
    "gz": ("gzip", b"\x1f\x8b"),
    "bz2": ("bz2", b"BZh"),
    "xz": ("lzma", b"\xfd7zXZ"),
}
SUFFIXES = tuple(f".{case(suffix)}" for suffix in _CODECS for case in (str.lower, str.upper))
_MAGIC_BYTES = 5


class Source(NamedTuple):
    """Content that can be read from its start, any number of times."""

    key: Hashable
    """Changes when the content may have."""
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    size: int | None
    """None if it is known only once the content is unpacked."""
    disk_bytes: int
    """The most that the content takes up in the file on disk that holds it."""
    depth: int = 0
    """The number of zip archives around it."""


def refusal(cause: str) -> OSError:
    return OSError(errno.EINVAL, cause)


@contextmanager
def explaining_damage() -> Iterator[None]:
    """The unpacking modules share no error type, and their messages quote the file's bytes."""
    try:
        yield
    except EOFError:
        raise refusal("the packed data are cut off") from None
    except OSError as error:
        if error.errno is not None:
            raise
        raise refusal("the packed data are damaged") from None
    except Exception as error:
        # The last two come from zipfile, for a garbled name or version.
        known = isinstance(error, zlib.error | ValueError | NotImplementedError)
        if not known and type(error).__name__ not in ("BadZipFile", "LZMAError"):
            raise
        raise refusal("the packed data are damaged") from None


def decompressed(name: str, stored: Source) -> Source:
    """What a file holds inside the compression that its name says it has."""
    if not name.endswith(SUFFIXES):
        return stored
    module, magic = _CODECS[re.sub(r"(?s).*\.", "", name).lower()]
    with explaining_damage(), stored.open() as stream:
        # A browser may unpack a file as it fetches it, and keep the name.
        if not stream.read(_MAGIC_BYTES).startswith(magic):
            return stored

    @contextmanager
    def unpacking() -> Iterator[IO[bytes]]:
        try:
            codec = import_module(module)
        except ImportError:
            raise refusal(f"this build of Python lacks the {module} module") from None
        with stored.open() as packed, codec.open(packed) as stream:
            yield stream

    return stored._replace(key=(stored.key, module), open=unpacking, size=None)


class Window(io.RawIOBase):
    """A seekable stream over `read_at(position, buffer)`. It has no file of its own to close."""

    def __init__(self, read_at: Callable[[int, memoryview], int], size: int) -> None:
        self._read_at, self._size, self._position = read_at, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, self._size)[whence]
        if position < 0:
            raise refusal("the data are damaged: they point to before the file's start")
        self._position = position
        return position

    def read(self, size: int = -1) -> bytes:
        # A size may come from a damaged file, so no more is allocated than there is.
        left = max(self._size - self._position, 0)
        buffer = bytearray(left if size < 0 else min(size, left))
        return bytes(memoryview(buffer)[: self.readinto(buffer)])

    def readall(self) -> bytes:
        return self.read()

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer).cast("B")[: max(self._size - self._position, 0)]
        filled = 0
        while filled < len(view) and (count := self._read_at(self._position, view[filled:])):
            filled += count
            self._position += count
        return filled
