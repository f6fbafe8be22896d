"""Unpacked content, in memory or in a temporary file that has no name.

The system removes such a file when the process ends, however it ends. Content is unpacked when it
is first needed, and dropped with the last signal or stream that may need it.
"""

import io
import os
import tempfile
import threading
import weakref
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial

from pafcore.io.packed.streams import Source, Window, explaining_damage, refusal

MAX_UNPACKED_BYTES = 32 << 30
"""For all the files of a recording. Two weeks of 12 leads at 1000 Hz take 27 GiB."""
MAX_RATIO = 200
"""ECG packs 2 to 10 times, and text with constant columns 50. Only a bomb comes near 1000."""
ANY_RATIO_BYTES = 64 << 20
"""A short flat signal packs as well as a bomb, and does no harm."""

_IN_MEMORY_BYTES = 8 << 20
_CHUNK_BYTES = 1 << 20


class _Scratch:
    """One store for all the files of a recording, which may have thousands of segments."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._clear()

    def _clear(self) -> None:
        self._pid, self._used = os.getpid(), 0
        self._store: io.BytesIO | io.FileIO = io.BytesIO()
        self._extents: dict[Hashable, tuple[int, int]] = {}

    def extent(self, source: Source) -> tuple[int, int]:
        """Where the content begins in the store, and its size."""
        with self._lock:
            return self._extent(source)

    def read_at(self, source: Source, position: int, buffer: memoryview) -> int:
        with self._lock:
            start, _ = self._extent(source)
            self._store.seek(start + position)
            return self._store.readinto(buffer)

    def _extent(self, source: Source) -> tuple[int, int]:
        if self._pid != os.getpid():  # a forked process would share the position in the file
            self._clear()
        if source.key not in self._extents:
            size = self._unpack(source)
            self._extents[source.key] = self._used, size
            self._used += size
        return self._extents[source.key]

    def _unpack(self, source: Source) -> int:
        check_size(source, source.size or 0, self._used)
        size = 0
        self._store.seek(self._used)
        with explaining_damage(), source.open() as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                size += len(chunk)
                check_size(source, size, self._used)
                self._append(chunk)
        if source.size not in (None, size):
            raise refusal("the packed data are cut off")
        return size

    def _append(self, chunk: bytes) -> None:
        try:
            store = self._store
            if isinstance(store, io.BytesIO) and store.tell() + len(chunk) > _IN_MEMORY_BYTES:
                file = tempfile.TemporaryFile(buffering=0, prefix="pafcore-")  # noqa: SIM115
                weakref.finalize(self, file.close)
                _write_all(file, store.getvalue()[: store.tell()])
                self._store = file
            _write_all(self._store, chunk)
        except OSError as error:
            cause = f"cannot unpack into the temporary folder: {error.strerror}"
            raise refusal(f"{cause}; set TMPDIR to one with room") from None


def _write_all(store: io.BytesIO | io.FileIO, data: bytes) -> None:
    view = memoryview(data)
    while view:
        view = view[store.write(view) :]


def check_size(source: Source, size: int, beside_bytes: int = 0) -> None:
    if size > max(ANY_RATIO_BYTES, MAX_RATIO * source.disk_bytes):
        raise refusal(
            f"unpacks to over {MAX_RATIO} times its size, which is the limit; "
            "if it is a recording, unpack it first"
        )
    if size + beside_bytes > MAX_UNPACKED_BYTES:
        raise refusal(
            f"the recording unpacks to over the limit of {MAX_UNPACKED_BYTES >> 30} GiB; "
            "unpack it first"
        )


class Unpacked:
    """Random access to a source."""

    def __init__(self, source: Source, scratch: _Scratch | None = None) -> None:
        self._source, self._scratch = source, scratch or _Scratch()

    @property
    def size(self) -> int:
        if self._source.size is None:
            return self._scratch.extent(self._source)[1]
        check_size(self._source, self._source.size)
        return self._source.size

    def open(self) -> Window:
        size = self._scratch.extent(self._source)[1]
        return Window(partial(self._scratch.read_at, self._source), size)


_alive: weakref.WeakValueDictionary[Hashable, Unpacked] = weakref.WeakValueDictionary()
_reading: ContextVar[tuple[_Scratch, set[Unpacked]] | None] = ContextVar("reading", default=None)
_kept: weakref.WeakKeyDictionary[object, set[Unpacked]] = weakref.WeakKeyDictionary()


def unpacked(source: Source) -> Unpacked:
    """The copy that is in use, if there is one."""
    scratch, used = _reading.get() or (None, set())
    found = _alive.setdefault(source.key, Unpacked(source, scratch))
    used.add(found)
    return found


@contextmanager
def sharing() -> Iterator[Callable[[object], None]]:
    """Unpack each file once in the block. Gives `keep(owner)`, to go on for the owner's life."""
    used: set[Unpacked] = set()

    def keep(owner: object) -> None:
        if used:
            _kept[owner] = used

    token = _reading.set((_Scratch(), used))
    try:
        yield keep
    finally:
        _reading.reset(token)
