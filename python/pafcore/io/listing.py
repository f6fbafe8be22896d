"""Listing the files under the given paths, without opening them."""

import os
import stat
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from pafcore.io import files
from pafcore.io.wfdb_header import named_files

UNREADABLE = -1
"""The size of a path that is missing, or of a folder that cannot be listed."""

_NOT_ARCHIVES = ("__MACOSX", "__pycache__", "$RECYCLE.BIN", "System Volume Information")


class File(NamedTuple):
    path: str
    """Absolute."""
    size: int
    mtime_ns: int
    ctime_ns: int
    """Also changes with the permissions, which decide whether the file can be made out."""


class Listing(NamedTuple):
    base: str
    """The folder that recordings are named from."""
    files: list[File]
    """Sorted by path."""
    named: frozenset[str]
    """The files that were asked for one by one."""
    beside: frozenset[str]
    """Files that are listed only because a named one may need them."""


def walk(paths: Iterable[str | os.PathLike[str]]) -> Listing:
    """List files and folders. Links are followed, and each folder is entered once."""
    folders, named = [], set()
    for path in map(os.path.abspath, paths):
        if os.path.isdir(path):
            folders.append(path)
        else:
            is_record = not os.path.isfile(path) and os.path.lexists(f"{path}.hea")
            named.add(f"{path}.hea" if is_record else path)
    found = _under(sorted(folders))
    beside = {other for path in named for other in _companions(path)} - named - found.keys()
    found.update((path, _describe(path)) for path in named | beside)
    roots = {*folders, *map(os.path.dirname, named)}
    try:
        base = os.path.commonpath(list(roots))
    except ValueError:  # no paths, or several drives
        base = ""
    return Listing(base, sorted(found.values()), frozenset(named), frozenset(beside))


def _under(roots: list[str]) -> dict[str, File]:
    found: dict[str, File] = {}
    entered = set()
    waiting = deque(roots)
    while waiting:
        folder = waiting.popleft()
        try:
            status = os.stat(folder)
            # Some network file systems number no inodes.
            identity = (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(folder)
            if identity in entered:
                continue
            entered.add(identity)
            with os.scandir(folder) as scan:
                entries = list(scan)
        except OSError:
            found[folder] = File(folder, UNREADABLE, 0, 0)
            continue
        links = []
        for entry in entries:
            try:
                status = entry.stat()
            except OSError:
                found[entry.path] = File(entry.path, UNREADABLE, 0, 0)
                continue
            if not stat.S_ISDIR(status.st_mode):
                found[entry.path] = File(
                    entry.path, status.st_size, status.st_mtime_ns, status.st_ctime_ns
                )
            elif entry.name.startswith(".") or entry.name in _NOT_ARCHIVES:
                continue
            elif not entry.is_symlink():
                waiting.appendleft(entry.path)
            elif not _leads_up(entry.path, folder):
                links.append(entry.path)
        # Links wait until last, so that a folder is known by its own name if it has one here.
        waiting.extend(sorted(links))
    return found


def _leads_up(link: str, folder: str) -> bool:
    """A link to a folder above would bring in everything beside the archive."""
    return os.path.join(os.path.realpath(folder), "").startswith(
        os.path.join(os.path.realpath(link), "")
    )


def _describe(path: str) -> File:
    try:
        status = os.stat(path)
    except OSError:
        return File(path, UNREADABLE, 0, 0)
    return File(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def _companions(path: str) -> list[str]:
    folder = os.path.dirname(path)
    bases = {files.split_extension(path)[0], path}
    found = [f"{base}.{extension}" for base in bases for extension in files.extensions_of(base)]
    for header in [other for other in found if other.lower().endswith(".hea")]:
        signals, segments = named_files(header)
        for segment in segments:
            signals += [segment, *named_files(os.path.join(folder, segment))[0]]
        found += [os.path.join(folder, name) for name in signals]
    return [other for other in found if os.path.isfile(other)]
