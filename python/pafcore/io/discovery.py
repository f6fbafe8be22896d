"""Finding the recordings among files and folders."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple


class Entry(NamedTuple):
    name: str
    path: str
    files: tuple[str, ...]


class Discovery(NamedTuple):
    entries: list[Entry]
    skipped: int


def discover(paths: Iterable[str | os.PathLike[str]]) -> Discovery:
    entries, skipped = [], 0
    for root in map(Path, paths):
        if not root.is_dir():
            entries.append(Entry(root.name.removesuffix(".hea"), str(root), (str(root),)))
            continue
        groups: dict[Path, list[str]] = {}
        for file in sorted(root.rglob("*.*")):
            groups.setdefault(file.with_suffix(""), []).append(str(file))
        for base, files in groups.items():
            if f"{base}.hea" in files:
                entries.append(Entry(base.relative_to(root).as_posix(), f"{base}.hea", (*files,)))
            else:
                skipped += len(files)
    return Discovery(entries, skipped)
