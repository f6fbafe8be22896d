"""The recordings that a run has to do, and the stamps that tell when they have changed."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

from pafcore._archive.dispatch import Job
from pafcore._errors import ArgumentError
from pafcore.io import discover


class Archive:
    def __init__(
        self,
        paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
        exclude: Iterable[Path] = (),
    ) -> None:
        listed = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
        self._found = discover(map(os.path.abspath, listed))

    def digest(self) -> str:
        return hashlib.sha256(repr(self.recordings()).encode()).hexdigest()

    def recordings(self) -> tuple[list[tuple[Job, bytes]], int]:
        jobs = []
        for name, path, files in self._found.entries:
            stats = [
                (s.st_size, s.st_mtime_ns) for s in map(os.stat, filter(os.path.exists, files))
            ]
            jobs.append((Job(name, path, sum(size for size, _ in stats)), repr(stats).encode()))
        if not jobs:
            raise ArgumentError("paths: no recordings found")
        return jobs, self._found.skipped
