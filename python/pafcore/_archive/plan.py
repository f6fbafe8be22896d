"""The recordings that a run has to do, and the stamps that tell when they have changed."""

import hashlib
import os
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, TypeAlias

from pafcore._archive.dispatch import Job
from pafcore._util.errors import ArgumentError
from pafcore.io.discovery import Skipped, survey
from pafcore.io.listing import walk
from pafcore.io.options import Options
from pafcore.io.registry import readers

Paths: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_DIGEST_FILES = 4096


class Plan(NamedTuple):
    jobs: list[Job]
    stamps: list[bytes]
    """For each job, a digest of the names, sizes and modification times of its files."""
    skipped: list[Skipped]


class Archive:
    def __init__(
        self, paths: Paths, exclude: Sequence[Path] = (), reading: Options | None = None
    ) -> None:
        self._reading = reading or Options()
        listing = walk(checked_paths(paths))
        excluded = {os.path.realpath(path) for path in exclude}
        # Only a file with one of these names is worth resolving.
        names = tuple({path.name for path in exclude} | {Path(path).name for path in excluded})
        kept = [
            file
            for file in listing.files
            if not (file.path.endswith(names) and os.path.realpath(file.path) in excluded)
        ]
        self._listing = listing._replace(files=kept)

    def digest(self) -> str:
        """Changes with anything that is known of a file without opening it."""
        listing = self._listing
        digest = hashlib.sha256(
            ascii((listing.base, sorted(listing.named), self._reading)).encode()
        )
        digest.update(ascii([reader.name for reader in readers()]).encode())
        for start in range(0, len(listing.files), _DIGEST_FILES):
            part = listing.files[start : start + _DIGEST_FILES]
            digest.update(ascii([*map(tuple, part)]).encode())
        return digest.hexdigest()

    @cached_property
    def plan(self) -> Plan:
        entries, skipped, by_path = survey(self._listing, self._reading)
        jobs, stamps = [], []
        for name, path, members in entries:
            files = [by_path[member] for member in members]
            jobs.append(Job(writable(name), path, sum(max(file.size, 0) for file in files)))
            state = [(file.path, file.size, file.mtime_ns) for file in files]
            stamps.append(hashlib.sha256(ascii(state).encode()).digest()[:8])
        return Plan(jobs, stamps, skipped)


def checked_paths(paths: Paths) -> list[str | os.PathLike[str]]:
    checked = []
    for path in paths if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]:
        if not isinstance(path, str | os.PathLike):
            raise ArgumentError(f"paths: expected files or folders, got {type(path).__name__}")
        checked.append(path)
    return checked


def writable(text: str) -> str:
    """Text with any bytes of a file name that are not UTF-8 spelled out, as in `caf\\xe9`."""
    return text if text.isascii() else os.fsencode(text).decode(errors="backslashreplace")
