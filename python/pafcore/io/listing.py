"""Listing the files under the given paths, without opening them."""

import os
import stat
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

from pafcore.io import files
from pafcore.io.wfdb.header import named_files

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
    for path in named | beside:
        if file := _describe(path, partial(os.stat, path)):
            found[path] = file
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
            subfolders = _scan(folder, found)
        except OSError:
            found[folder] = File(folder, UNREADABLE, 0, 0)
            continue
        for path in subfolders:
            if not os.path.islink(path):
                waiting.appendleft(path)
            elif not _leads_up(path, folder):
                # Links wait until last, so that a folder is known by its own name if it has one.
                waiting.append(path)
    return found


def _scan(folder: str, found: dict[str, File]) -> list[str]:
    """Adds a folder's files to `found`, and returns its subfolders."""
    subfolders = []
    with os.scandir(folder) as entries:
        for entry in entries:
            if file := _describe(entry.path, entry.stat):
                found[file.path] = file
            elif not entry.name.startswith(".") and entry.name not in _NOT_ARCHIVES:
                subfolders.append(entry.path)
    return sorted(subfolders)


def _leads_up(link: str, folder: str) -> bool:
    """A link to a folder above would bring in everything beside the archive."""
    return os.path.join(os.path.realpath(folder), "").startswith(
        os.path.join(os.path.realpath(link), "")
    )


def _describe(path: str, get_status: Callable[[], os.stat_result]) -> File | None:
    """None for a folder."""
    try:
        status = get_status()
    except OSError:
        return File(path, UNREADABLE, 0, 0)
    if stat.S_ISDIR(status.st_mode):
        return None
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
