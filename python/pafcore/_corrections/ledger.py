"""Finding the files of corrections, and in them the corrections of one recording."""

import hashlib
import os
import re
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, TypeAlias

from pafcore._corrections import store
from pafcore._corrections.content import Content
from pafcore._corrections.edits import Edit, in_force
from pafcore._util.errors import ArgumentError

CorrectionsSource: TypeAlias = str | os.PathLike[str] | bool | None

SET_ASIDE = "its corrections were set aside, because the recording has changed since its review"
SETTLING_NS = 2 * 10**9
"""A folder's time may be this coarse, so a younger one does not show that nothing was added."""

_OF_ONE_RECORD = re.compile(r"(\.(hea|dat|atr))?(\.gz)?$", re.IGNORECASE)


class Dossier(NamedTuple):
    """The edits that may be a recording's. Its content decides."""

    edits: tuple[Edit, ...] = ()
    is_expected: bool = False
    """Whether a recording in its place, or of its name, was corrected."""

    @property
    def stamp(self) -> str | None:
        """Changes whenever the outcome might."""
        state = ascii([self.is_expected, *(edit.id for edit in self.edits)])
        return hashlib.sha256(state.encode()).hexdigest()[:16] if self.edits else None

    def match(self, content: Content) -> "Review":
        near = [edit for edit in self.edits if edit.sketch == content.sketch]
        own = tuple(edit for edit in near if edit.content == content.digest)
        return Review(own, is_set_aside=self.is_expected and not own)


class Review(NamedTuple):
    edits: tuple[Edit, ...] = ()
    is_set_aside: bool = False


class Ledger:
    """The edits of some files. `own` is the one that belongs to the results at hand."""

    def __init__(self, paths: Iterable[Path] = (), own: Path | None = None) -> None:
        self.own = None if own is None else store.CorrectionsFile(Path(os.path.abspath(own)))
        others = [path for path in paths if self.own is None or path != self.own.path]
        self.files = [*map(store.CorrectionsFile, others), *filter(None, [self.own])]
        self._by_sketch: dict[str, list[Edit]] = defaultdict(list)
        self._sketches_at: dict[str, set[str]] = defaultdict(set)
        self._sketches_named: dict[str, set[str]] = defaultdict(set)
        self._taken = [0] * len(self.files)
        self._ids: set[str] = set()
        self.refresh()

    def refresh(self) -> None:
        for at, file in enumerate(self.files):
            file.refresh()
            for edit in file.edits[self._taken[at] :]:
                self._sketches_at[_place(os.path.join(file.path.parent, edit.path))].add(
                    edit.sketch
                )
                if file is self.own:
                    self._sketches_named[edit.record].add(edit.sketch)
                if edit.id not in self._ids:  # a copy of a file says nothing twice
                    self._ids.add(edit.id)
                    self._by_sketch[edit.sketch].append(edit)
            self._taken[at] = len(file.edits)

    def __bool__(self) -> bool:
        return bool(self._ids)

    @property
    def stamp(self) -> str:
        state = [(str(file.path), file is self.own) for file in self.files if file.edits]
        return hashlib.sha256(ascii([state, sorted(self._ids)]).encode()).hexdigest()[:16]

    def history(self, sketch: str) -> list[Edit]:
        """With what was undone. Each file's order holds, and the clock decides between files."""
        edits = self._by_sketch.get(sketch, [])
        is_mixed = sum(bool(file.edits) for file in self.files) > 1
        return sorted(edits, key=lambda edit: edit.at) if is_mixed else list(edits)

    def about(self, path: str | None, name: str | None, sketch: str | None) -> Dossier:
        """Without opening the recording. Give what is known of it."""
        if not self:
            return Dossier()
        known = self._sketches_named.get(name or "", set())
        known = known | self._sketches_at.get(_place(path) if path else "", set())
        edits = {one: in_force(self.history(one)) for one in sorted(known | {sketch or ""})}
        return Dossier(sum(edits.values(), ()), any(edits[one] for one in known))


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
    return list(filter(store.is_corrections, listed))


@lru_cache(maxsize=256)
def _listed(folder: str, _changed_ns: int) -> list[Path]:
    return [Path(folder, name) for name in os.listdir(folder) if name.endswith(store.SUFFIX)]
