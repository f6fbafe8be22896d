"""Listing the files under the given paths, and the members of zip archives among them."""

import os
import stat
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from itertools import filterfalse
from typing import NamedTuple

from pafcore._util.errors import FormatError
from pafcore.io import files
from pafcore.io.packed import paths as packed
from pafcore.io.packed.zips import MAX_MEMBERS
from pafcore.io.reader import split_number
from pafcore.io.registry import owner
from pafcore.io.wfdb.header import named_files

UNREADABLE = -1
"""The size of a path that is missing, or of a folder that cannot be listed."""

_NOT_ARCHIVES = ("__MACOSX", "__pycache__", "$RECYCLE.BIN", "System Volume Information")


class File(NamedTuple):
    path: str
    """Absolute."""
    size: int
    mtime_ns: int
    """For a member of an archive, its checksum, which stays when the archive is packed anew."""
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
    """List files and folders. Links are followed, and each folder is entered once.

    A zip archive is opened only if a path leads into it.
    """
    folders, named = [], set()
    for path in map(os.path.abspath, paths):
        if files.is_folder(path):
            folders.append(path)
        else:
            header = None if files.is_file(path) else files.find(f"{path}.hea")
            named.add(header or path)
    found = _under(sorted(filter(os.path.isdir, folders)))
    for folder in filterfalse(os.path.isdir, folders):
        found |= {file.path: file for file in _listed_in(folder)}
    beside = {other for path in named for other in _companions(path)} - named - found.keys()
    for path in named | beside:
        whole = split_number(path)[0]
        if file := _member(whole) or _describe(whole, partial(os.stat, whole)):
            found[path] = file._replace(path=path)
    roots = {*folders, *map(os.path.dirname, named)}
    try:
        base = os.path.commonpath(list(roots))
    except ValueError:  # no paths, or several drives
        base = ""
    return Listing(base, sorted(found.values()), frozenset(named), frozenset(beside))


def with_members(listing: Listing) -> Listing:
    """With each zip archive replaced by its members. One that cannot be opened stays a file."""
    found = {}
    for file in listing.files:
        for member in [file] if file.path in listing.beside else _opened(file):
            found[member.path] = member
    return listing._replace(files=sorted(found.values()))


def _opened(file: File) -> list[File]:
    if not packed.is_zip_name(file.path) or _is_hidden(os.path.basename(file.path)):
        return [file]
    try:
        return members(file.path) or [file]
    except FormatError:  # reading the file gives the cause
        return [file]


def members(archive: str) -> list[File]:
    """The files in a zip archive, and in the archives that it holds."""
    found: list[File] = []
    for file in _listed_in(archive):
        found += _opened(file)
        if len(found) > MAX_MEMBERS:
            raise FormatError(f"{archive}: has over {MAX_MEMBERS} members, which is the limit")
    return found


def _listed_in(folder: str) -> list[File]:
    """The files under a zip archive, or under a folder of one."""
    try:
        inside = packed.inside(os.path.join(folder, ""))
    except OSError as error:
        raise files.failure(folder, error) from None
    if inside is None:
        files.size_of(folder)  # raises the cause
        return []
    prefix = os.path.join(inside.name, "")
    return [
        File(os.path.join(folder, name[len(prefix) :]), entry.file_size, entry.CRC, 0)
        for name, entry in inside.archive.members.items()
        if name.startswith(prefix)
        and not any(map(_is_hidden, name[len(prefix) :].split(os.sep)[:-1]))
    ]


def _member(path: str) -> File | None:
    inside = packed.inside(path) if files.is_file(path) else None
    entry = inside.archive.members[inside.name] if inside else None
    return File(path, entry.file_size, entry.CRC, 0) if entry else None


def _is_hidden(name: str) -> bool:
    return name.startswith(".") or name in _NOT_ARCHIVES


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
            elif not _is_hidden(entry.name):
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
    bases = {files.split_extension(path)[0], files.plain_name(path)}
    found = [other for base in bases for other in files.siblings(base)]
    for header in files.with_extension(found, "hea"):
        signals, segments = named_files(header)
        for segment in filter(None, map(files.find, segments)):
            signals += [segment, *named_files(segment)[0]]
        found += filter(None, map(files.find, signals))
    if (owned := owner(path)) and (main_file := owned[0].main_file):
        folder = os.path.dirname(path)
        with suppress(FormatError):
            near = (os.path.join(folder, name) for name in files.names_in(folder))
            found += [one for one in near if main_file(one, files.find) == owned[1]]
    return [other for other in found if files.is_file(other)]
