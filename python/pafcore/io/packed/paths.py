"""From a path to the content that it names."""

import os
import re
import stat
from functools import lru_cache, partial
from io import FileIO
from typing import NamedTuple

from pafcore.io.packed.scratch import Unpacked
from pafcore.io.packed.streams import SUFFIXES, Source, Window, decompressed, refusal
from pafcore.io.packed.zips import Zip

MAX_DEPTH = 2
"""A zip of zips is how some databases come. Deeper nesting is how bombs do."""

_ZIP_AS_FOLDER = re.compile(rf"\.zip[/{re.escape(os.sep)}]", re.IGNORECASE)
# Recordings are read in order of name, so that few archives are in use at a time.
_CACHED_ARCHIVES = 4


class Inside(NamedTuple):
    archive: Zip
    name: str
    """The path inside it, which may name a member, a folder or nothing."""


def may_be_packed(path: str) -> bool:
    """Judged by the name alone, so that ordinary files cost no further system call."""
    return path.endswith(SUFFIXES) or may_be_member(path)


def may_be_member(path: str) -> bool:
    return _ZIP_AS_FOLDER.search(path) is not None


def is_zip_name(path: str) -> bool:
    return path[-4:].lower() == ".zip"


def inside(path: str) -> Inside | None:
    """The innermost archive that a path leads into, if any."""
    archive, start = None, 0
    for match in _ZIP_AS_FOLDER.finditer(path):
        name = path[start : match.end() - 1]
        if archive is None:
            if os.path.isfile(name):
                archive, start = _archive(_on_disk(name), name), match.end()
        elif (name := os.path.normpath(name)) in archive.members:
            archive, start = _archive(archive.member(name), None), match.end()
    if archive is None:
        return None
    return Inside(archive, os.path.normpath(path[start:]) if path[start:] else "")


def source_of(path: str) -> Source:
    found = inside(path)
    return decompressed(path, found.archive.member(found.name) if found else _on_disk(path))


def _on_disk(path: str) -> Source:
    status = os.stat(path)
    if not stat.S_ISREG(status.st_mode):
        raise refusal("is not a regular file")
    path, size = os.path.abspath(path), status.st_size
    key = path, status.st_ino, size, status.st_mtime_ns, status.st_ctime_ns
    return Source(key, lambda: open(path, "rb"), size, size)


class _Keyed:
    """A source that equals any other of the same content, for the cache."""

    def __init__(self, source: Source) -> None:
        self.source = source

    def __hash__(self) -> int:
        return hash(self.source.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Keyed) and self.source.key == other.source.key


def _archive(source: Source, disk_path: str | None) -> Zip:
    if source.depth >= MAX_DEPTH:
        raise refusal(f"has archives nested over {MAX_DEPTH} deep, which is the limit")
    return _contents(_Keyed(source), disk_path and os.path.abspath(disk_path))


@lru_cache(_CACHED_ARCHIVES)
def _contents(keyed: _Keyed, disk_path: str | None) -> Zip:
    source = keyed.source
    if disk_path is None:
        return Zip(source, Unpacked(source).open())
    return Zip(source, Window(partial(_read_at, disk_path), source.disk_bytes))


def _read_at(path: str, position: int, buffer: memoryview) -> int:
    """Opens the file each time, so that a cached archive holds none open across a fork."""
    with FileIO(path) as file:
        file.seek(position)
        return file.readinto(buffer)
