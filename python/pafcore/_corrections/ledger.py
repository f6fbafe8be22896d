"""Finding the files of corrections, and in them the corrections of one recording."""

import hashlib
import heapq
import os
import re
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple, TypeAlias

from pafcore._corrections import store
from pafcore._corrections.content import Content
from pafcore._corrections.edits import Edit, in_force
from pafcore._util.errors import ArgumentError, log

CorrectionsSource: TypeAlias = str | os.PathLike[str] | bool | None

SET_ASIDE = "its corrections were set aside, because the recording has changed since its review"
SETTLING_NS = 2 * 10**9
"""A folder's time may be this coarse, so a younger one does not show that nothing was added."""

# macOS keeps a file's attributes in another that starts with "._".
_NAMED = re.compile(rf"(?!\._).*\{store.SUFFIX}$", re.DOTALL)
_OF_ONE_RECORD = re.compile(r"(\.(hea|dat|atr))?(\.gz)?$", re.IGNORECASE)


class Applied(NamedTuple):
    """A file whose corrections count in a result."""

    path: Path
    fingerprint: str

    def __str__(self) -> str:
        return f"{self.path} ({self.fingerprint})"


class Dossier(NamedTuple):
    """The edits that may be a recording's. Its content decides."""

    edits: tuple[Edit, ...] = ()
    is_expected: bool = False
    """Whether a recording in its place, or of its name, was corrected."""

    @property
    def stamp(self) -> str | None:
        """Changes whenever the outcome might, as when a line is changed by hand."""
        state = ascii([self.is_expected, *(edit.as_json() for edit in self.edits)])
        return hashlib.sha256(state.encode()).hexdigest()[:16] if self.edits else None

    def match(self, content: Content) -> "Review":
        near = [edit for edit in self.edits if edit.sketch == content.sketch]
        own = tuple(edit for edit in near if edit.content == content.digest)
        return Review(own, is_set_aside=self.is_expected and not own)


class Review(NamedTuple):
    edits: tuple[Edit, ...] = ()
    is_set_aside: bool = False
    files: tuple[Applied, ...] = ()


class Ledger:
    """The edits of some files. `own` is the one that belongs to the results at hand."""

    def __init__(self, paths: Iterable[Path] = (), own: Path | None = None) -> None:
        self.own = None if own is None else store.CorrectionsFile(Path(os.path.abspath(own)))
        others = [path for path in paths if self.own is None or path != self.own.path]
        self.files = [*map(store.CorrectionsFile, others), *filter(None, [self.own])]
        self._rewrites = 0
        self._forget()
        self.refresh()
        for file in self.files:
            if file.is_cut_off:
                log.warning("%s: its last line is cut off, and that edit is not applied", file.path)

    def _forget(self) -> None:
        self._by_sketch: list[dict[str, list[Edit]]] = [defaultdict(list) for _ in self.files]
        self._sketches_at: dict[str, set[str]] = defaultdict(set)
        self._sketches_named: dict[str, set[str]] = defaultdict(set)
        self._taken = [0] * len(self.files)

    def refresh(self) -> None:
        for file in self.files:
            file.refresh()
        if (rewrites := sum(file.rewrites for file in self.files)) != self._rewrites:
            self._rewrites = rewrites
            self._forget()
        for at, file in enumerate(self.files):
            for edit in file.edits[self._taken[at] :]:
                self._sketches_at[_place(os.path.join(file.path.parent, edit.path))].add(
                    edit.sketch
                )
                if file is self.own:
                    self._sketches_named[edit.record].add(edit.sketch)
                self._by_sketch[at][edit.sketch].append(edit)
            self._taken[at] = len(file.edits)

    def __bool__(self) -> bool:
        return any(self._taken)

    @property
    def stamp(self) -> str:
        state = [(str(f.path), f is self.own, f.fingerprint) for f in self.files if f.edits]
        return hashlib.sha256(ascii(state).encode()).hexdigest()[:16]

    @property
    def revision(self) -> tuple[int, ...]:
        """Changes whenever a `refresh` has found anything."""
        return self._rewrites, *self._taken

    def history(self, sketch: str) -> list[Edit]:
        """With what was undone. Each file's order holds, and the clock decides between files."""
        merged = heapq.merge(*(own.get(sketch, []) for own in self._by_sketch), key=lambda e: e.at)
        # A copy of a file says nothing twice.
        return list({edit.id: edit for edit in merged}.values())

    def sketches(self, path: str | None, name: str | None) -> set[str]:
        """Of the recordings that were corrected in this place, or under this name."""
        named = self._sketches_named.get(name or "", set())
        return named | self._sketches_at.get(_place(path) if path else "", set())

    def about(self, path: str | None, name: str | None, sketch: str | None) -> Dossier:
        """Without opening the recording. Give what is known of it."""
        if not self:
            return Dossier()
        known = self.sketches(path, name)
        edits = {one: in_force(self.history(one)) for one in sorted(known | {sketch or ""})}
        return Dossier(sum(edits.values(), ()), any(edits[one] for one in known))

    def review(self, content: Content, name: str) -> Review:
        found = self.about(content.path, name, content.sketch).match(content) if self else Review()
        return found._replace(files=self.applied([content.sketch])) if found.edits else found

    def applied(self, sketches: Iterable[str]) -> tuple[Applied, ...]:
        """The files that have a say in the recordings with these sketches."""
        corrected = [one for one in sketches if in_force(self.history(one))]
        return tuple(
            Applied(file.path, file.fingerprint)
            for file, own in zip(self.files, self._by_sketch, strict=True)
            if any(one in own for one in corrected)
        )


def _place(path: str) -> str:
    return _OF_ONE_RECORD.sub("", os.path.abspath(path), count=1)


def find(source: CorrectionsSource, near: Sequence[str] = (), own: Path | None = None) -> Ledger:
    """The named file alone, or else all that lie here, or in or above the folders of `near`."""
    if source is False:
        return Ledger()
    if source is not None and source is not True:
        return _cached((), named(source))
    folders: set[str] = set()
    for path in near:
        # As text, since this is done for every recording and `Path` is slow.
        folder = os.path.abspath(os.path.expanduser(path))
        while folder not in folders:
            folders.add(folder)
            folder = os.path.dirname(folder)
    with suppress(FileNotFoundError):  # the current folder may have been deleted
        folders.add(os.getcwd())
    if own is not None:
        folders.add(os.path.abspath(own.parent))
    return _cached(tuple(sorted(path for one in folders for path in _files_in(one))), own)


def named(source: object) -> Path:
    """A file of corrections, given by its own name or by that of its results."""
    if not isinstance(source, str | os.PathLike):
        raise ArgumentError(f"corrections: expected a path or False, got {type(source).__name__}")
    path = Path(source).expanduser()
    if store.is_corrections(path) or (path.suffix == store.SUFFIX and path.is_file()):
        return path
    if path.name and store.beside(path).is_file():
        return store.beside(path)
    raise ArgumentError(f"{path}: is no file of corrections, and has none beside it")


def _cached(paths: tuple[Path, ...], own: Path | None) -> Ledger:
    """A loop over thousands of recordings reads the files once."""
    own = None if own is None else Path(os.path.abspath(own))
    stats = [path.stat() for path in filter(None, (*paths, own)) if path.exists()]
    return _ledger(paths, own, tuple((stat.st_size, stat.st_mtime_ns) for stat in stats))


@lru_cache(maxsize=2)
def _ledger(paths: tuple[Path, ...], own: Path | None, _stamps: object) -> Ledger:
    return Ledger(paths, own)


def _files_in(folder: str) -> list[Path]:
    try:
        changed_ns = os.stat(folder).st_mtime_ns
        is_settled = abs(time.time_ns() - changed_ns) > SETTLING_NS
        listed = (_listed if is_settled else _listed.__wrapped__)(folder, changed_ns)
    except OSError:  # a file, or a folder that may not be listed
        return []
    found = list(filter(store.is_corrections, listed))
    for path in listed:
        if path not in found and path.is_file() and path.stat().st_size:
            _warn_of(path)
    return found


@cache
def _warn_of(path: Path) -> None:
    log.warning("%s: is not applied: it cannot be read, or `pafcore review` did not write it", path)


@lru_cache(maxsize=256)
def _listed(folder: str, _changed_ns: int) -> list[Path]:
    return [Path(folder, name) for name in os.listdir(folder) if _NAMED.match(name)]
