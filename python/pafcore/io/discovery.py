"""Grouping listed files into recordings."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pafcore._util.errors import FormatError
from pafcore.io import files, ishne, registry
from pafcore.io.listing import File, Listing, members, walk, with_members
from pafcore.io.options import Options
from pafcore.io.packed.paths import is_zip_name
from pafcore.io.reader import Reader, numbered
from pafcore.io.registry import ANNOTATOR_EXTENSIONS
from pafcore.io.sniffing import Sniffed, sniff
from pafcore.io.wfdb.header import named_files


class Entry(NamedTuple):
    name: str
    """Unique in its listing: the path from its base, without a WFDB header's extension."""
    path: str
    """What to pass to `read`."""
    files: tuple[str, ...]


class Discovery(NamedTuple):
    entries: list[Entry]
    """Sorted by name. Reading the entry of a damaged or missing recording raises the cause."""
    skipped: int
    """The number of files that belong to no recording."""


class Skipped(NamedTuple):
    name: str
    """The path from the listing's base."""
    reason: str


class Survey(NamedTuple):
    entries: list[Entry]
    skipped: list[Skipped]
    files: dict[str, File]
    """By path, with the members of zip archives."""


def discover(paths: Listing | Iterable[str | os.PathLike[str]]) -> Discovery:
    """Find the recordings in files and folders, or in a listing of them."""
    found = survey(paths if isinstance(paths, Listing) else walk(paths))
    return Discovery(found.entries, len(found.skipped))


def survey(listing: Listing, options: Options | None = None) -> Survey:
    """The recordings of a listing, and the reason why each other file is none."""
    listed = {file.path: file for file in with_members(listing).files}
    base = os.path.join(listing.base, "") if listing.base else ""

    def name_of(path: str) -> str:
        return path.removeprefix(base).replace(os.sep, "/")

    grouping = _Grouping(listed, listing.named)
    grouping.set_aside_annotations_of(file.path for file in listing.files if is_zip_name(file.path))
    of_numbered = grouping.claim_annotations_of_numbered()
    entries = [
        Entry(name_of(shown), main, (*paths, *of_numbered.get(main, ())))
        for shown, paths in grouping.recordings()
        if (main := _path_to_read(paths, listing))
    ]
    # A named annotation file may belong to several recordings, and is read once.
    by_own_file = sorted(entries, key=lambda entry: entry.path == entry.files[0])
    entries = list({entry.path: entry for entry in by_own_file}.values())
    used = {path for entry in entries for path in entry.files}
    skipped = [
        Skipped(name_of(path), grouping.reason_to_skip(path))
        for path in listed
        if path not in used and path not in listing.beside
    ]
    # A record x.edf.hea and a file x.edf would have one name.
    uses = Counter(entry.name for entry in entries)
    entries = [e._replace(name=name_of(e.files[0])) if uses[e.name] > 1 else e for e in entries]
    each = (_each_of(entry, grouping.reader_of(entry), options or Options()) for entry in entries)
    return Survey([one for found in sorted(each) for one in found], skipped, listed)


def _each_of(entry: Entry, reader: Reader | None, options: Options) -> list[Entry]:
    """An entry for each recording in a file. The options may choose one of them."""
    try:
        count = len(reader.recordings(entry.path, options)) if reader else 1
    except Exception:  # reading it gives the cause, in a row of its own
        count = 1
    if count == 1:
        return [entry]
    numbers = range(1, count + 1)
    return [Entry(numbered(entry.name, n), numbered(entry.path, n), entry.files) for n in numbers]


def sole_recording(archive: str) -> str:
    """The path of the recording in a zip archive that holds just one."""
    whole = os.path.abspath(archive)
    try:
        listing = Listing(whole, members(whole), frozenset(), frozenset())
    except FormatError as error:
        raise type(error)(str(error).replace(whole, archive)) from None
    entries, skipped, _ = survey(listing)
    if not entries:
        raise FormatError(f"{archive}: holds no recording among its {len(skipped)} files")
    if len(entries) > 1:
        raise FormatError(
            f"{archive}: holds {len(entries)} recordings; use screen, or name one, "
            f"such as {os.path.join(archive, entries[0].name)}"
        )
    return archive + entries[0].path.removeprefix(whole)


def _path_to_read(paths: tuple[str, ...], listing: Listing) -> str | None:
    """A recording's main file, unless only another of its files was asked for, or none."""
    if paths[0] not in listing.beside:
        return paths[0]
    stem = files.split_extension(paths[0])[0]
    asked = [p for p in paths if p in listing.named and files.split_extension(p)[0] == stem]
    if asked:
        return asked[0] if len(asked) == 1 else paths[0]
    return paths[0] if listing.named.intersection(paths) else None


class _Grouping:
    """Each file is sniffed once at most, and most WFDB files not at all."""

    def __init__(self, listed: dict[str, File], named: frozenset[str]) -> None:
        self._listed, self._named = listed, named
        self._by_base: dict[str, list[str]] = {}
        self._headers: dict[str, list[str]] = {}
        for path in listed:
            if path in named or not os.path.basename(path).startswith((".", "~$")):
                base, extension = files.split_extension(path)
                group = self._headers if extension.lower() == "hea" else self._by_base
                group.setdefault(base, []).append(path)
        self._claimed: set[str] = set()
        self._owners: dict[str, Reader] = {}
        self._sniffed: dict[str, Sniffed] = {}

    def recordings(self) -> Iterator[tuple[str, tuple[str, ...]]]:
        """Each recording's name as a path, and its files, the main one first."""
        yield from self._wfdb_records()
        yield from self._known_by_name()
        for base, group in self._by_base.items():
            # Annotations come last, so that the recording that they are of can claim them.
            unclaimed = [path for path in group if path not in self._claimed]
            for path in sorted(unclaimed, key=self._is_annotations) if group[1:] else unclaimed:
                wanted = path in self._named or not self._sniff(path).objection
                if wanted and path not in self._claimed:
                    yield self._claim(base, path)

    def set_aside_annotations_of(self, archives: Iterable[str]) -> None:
        """What `annotate` wrote beside an archive of one recording is no second recording."""
        bases = {base for path in archives for base in (path, files.split_extension(path)[0])}
        for path in (path for base in bases for path in self._by_base.get(base, ())):
            if _extension(path) not in ANNOTATOR_EXTENSIONS and self._is_annotations(path):
                self._sniffed[path] = self._sniff(path)._replace(
                    objection="holds annotations for the archive beside it"
                )

    def claim_annotations_of_numbered(self) -> dict[str, list[str]]:
        """For each file of several recordings, what `annotate` wrote for one, as `x.mat#2.paf`."""
        found: dict[str, list[str]] = {}
        for base, group in self._by_base.items():
            whole, _, number = base.rpartition("#")
            if whole in self._listed and number.isdigit():
                own = [p for p in group if p not in self._named and self._is_annotations(p)]
                found.setdefault(whole, []).extend(own)
                self._claimed.update(own)
        return found

    def reason_to_skip(self, path: str) -> str:
        if path in self._claimed:
            return "belongs to a recording that was not asked for"
        return (self._sniffed[path].objection if path in self._sniffed else None) or "is hidden"

    def reader_of(self, entry: Entry) -> Reader | None:
        sniffed = self._sniffed.get(entry.path)
        return self._owners.get(entry.path) or (sniffed.format if sniffed else None)

    def _known_by_name(self) -> Iterator[tuple[str, tuple[str, ...]]]:
        """The recordings of readers that say which files belong together."""
        members: dict[str, list[str]] = {}
        for path in (path for group in self._by_base.values() for path in group):
            if path not in self._claimed and (owned := registry.owner(path, self._find)):
                self._owners[owned[1]] = owned[0]
                members.setdefault(owned[1], []).append(path)
        for main, paths in members.items():
            paths.sort(key=lambda path: (path != main, path))
            self._claimed.update(paths)
            yield main, self._with_annotations(files.split_extension(paths[0])[0], paths)

    def _find(self, path: str) -> str | None:
        return next(iter(self._forms(path, self._by_base)), None)

    def _wfdb_records(self) -> Iterator[tuple[str, tuple[str, ...]]]:
        records, segments_of = {}, {}
        for base, headers in self._headers.items():
            for header in headers:
                signals, segments = named_files(header)
                signals = [path for named in signals for path in self._forms(named, self._by_base)]
                own = [header, *signals, *self._wfdb_files(base, signals)]
                records[header] = tuple(dict.fromkeys(own))
                if segments:
                    segments_of[header] = [
                        path for named in segments for path in self._forms(named, self._headers)
                    ]
        parts = {part for listed in segments_of.values() for part in listed} - segments_of.keys()
        for header, paths in records.items():
            if header in segments_of:
                theirs = [path for part in segments_of[header] for path in records.get(part, ())]
                paths = tuple(dict.fromkeys([*paths, *theirs]))
            if header not in parts:
                self._claimed.update(paths)
                yield files.split_extension(header)[0], paths

    def _forms(self, path: str, groups: dict[str, list[str]]) -> list[str]:
        """A file that a header names: as it is, else compressed or with another case."""
        if path in self._listed:
            return [path]
        base, extension = files.split_extension(path)
        return files.with_extension(groups.get(base, ()), extension)

    def _wfdb_files(self, base: str, signals: Iterable[str] = ()) -> list[str]:
        """The annotation and signal files that are named `base` plus an extension."""
        return [
            path
            for path in self._by_base.get(base, ())
            if path in signals
            or (extension := _extension(path)) in ANNOTATOR_EXTENSIONS
            or self._is_annotations(path)
            or (extension == "dat" and self._format(path) is None)
        ]

    def _claim(self, base: str, path: str) -> tuple[str, tuple[str, ...]]:
        found = self._format(path)
        if found in (registry.WFDB_ANNOTATIONS, None) and path in (group := self._wfdb_files(base)):
            group = [other for other in group if other not in self._claimed]
            self._claimed.update(group)
            group.sort(key=lambda p: (_extension(p) == "dat", _extension(p) != "atr"))
            return base, tuple(group)
        paths = self._with_ishne_partner(base, path)
        self._claimed.update(paths)
        if found is None or found is registry.UNREAD:
            return path, (path,)
        return paths[0], self._with_annotations(base, paths)

    def _with_annotations(self, base: str, paths: list[str]) -> tuple[str, ...]:
        """`--beats` finds them under the file's whole name, or without its extension."""
        if (whole := files.plain_name(paths[0])) != base:
            paths += self._wfdb_files(whole)
            self._claimed.update(paths)
        if base not in self._headers:
            beside = [p for p in self._by_base[base] if p not in paths and self._is_annotations(p)]
            # Those with PhysioNet's extensions may be a record that lost its header.
            self._claimed.update(p for p in beside if _extension(p) not in ANNOTATOR_EXTENSIONS)
            paths += beside
        return tuple(paths)

    def _with_ishne_partner(self, base: str, path: str) -> list[str]:
        others = [other for other in self._by_base[base] if other not in self._claimed]
        signals = [other for other in others if self._format(other) is registry.ISHNE]
        pair = [*signals[:1], *files.with_extension(others, ishne.ANNOTATION_EXTENSION)]
        return list(dict.fromkeys(pair)) if signals and path in pair else [path]

    def _sniff(self, path: str) -> Sniffed:
        if path not in self._sniffed:
            self._sniffed[path] = sniff(self._listed[path])
        return self._sniffed[path]

    def _format(self, path: str) -> Reader | None:
        return self._sniff(path).format

    def _is_annotations(self, path: str) -> bool:
        return self._format(path) is registry.WFDB_ANNOTATIONS


def _extension(path: str) -> str:
    return files.split_extension(path)[1].lower()
