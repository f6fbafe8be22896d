"""Grouping listed files into recordings."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pafcore._util.errors import FormatError
from pafcore.io import files, formats, ishne
from pafcore.io.formats import ANNOTATOR_EXTENSIONS, Format
from pafcore.io.listing import UNREADABLE, File, Listing, walk
from pafcore.io.text import columns, table
from pafcore.io.wfdb.header import named_files

# With one of these extensions, a file that cannot be made out is a damaged recording.
_RECORDING_EXTENSIONS = {
    *("dat", "edf", "bdf", "ecg", "ish", "ishne", "ann", "hrm", "npy", "rr", "rri", "ibi"),
    *ANNOTATOR_EXTENSIONS,
}
_TABLE_EXTENSIONS = {"txt", "csv", "tsv"}
# Some of these are lists of numbers, such as the record names in RECORDS.
_PAPERWORK = re.compile(
    r"(?:RECORDS|ANNOTATORS)(?:[-_.].*)?|(?i:(?:readme|licen[cs]e|changelog|version|notes"
    r"|(?:md5|sha\d+|check)sums?)(?:\.\w+)?|.*\.(?:md|log|json|jsonl|py|html?|xml|ya?ml))"
)
_FEW_ROWS_BYTES = 256
_OWN_TABLE = b",format_version,pafcore_version,"


class Entry(NamedTuple):
    name: str
    """Unique in its listing: the path from the listing's base, without a header's extension."""
    path: str
    """What to pass to `read`."""
    files: tuple[str, ...]


class Discovery(NamedTuple):
    entries: list[Entry]
    """Sorted by name. Reading the entry of a damaged or missing recording raises the cause."""
    skipped: int
    """The number of files that belong to no recording."""


def discover(paths: Listing | Iterable[str | os.PathLike[str]]) -> Discovery:
    """Find the recordings in files and folders, or in a listing of them."""
    listing = paths if isinstance(paths, Listing) else walk(paths)
    folders: dict[str, dict[str, File]] = {}
    for file in listing.files:
        folder, _, name = file.path.rpartition(os.sep)
        folders.setdefault(folder + os.sep, {})[name] = file
    base = os.path.join(listing.base, "")
    entries = []
    for folder, listed in folders.items():
        prefix = folder.removeprefix(base).replace(os.sep, "/") if folder.startswith(base) else ""
        for name, members in _Folder(folder, listed, listing.named).recordings():
            member_paths = tuple(listed[member].path for member in members)
            if main := _path_to_read(member_paths, listing):
                entries.append(Entry(prefix + name, main, member_paths))
    used = {path for entry in entries for path in entry.files}
    skipped = sum(
        file.path not in used and file.path not in listing.beside for file in listing.files
    )
    # A record x.edf.hea and a file x.edf would have one name.
    uses = Counter(entry.name for entry in entries)
    entries = [
        entry._replace(name=entry.files[0].removeprefix(base).replace(os.sep, "/"))
        if uses[entry.name] > 1
        else entry
        for entry in entries
    ]
    return Discovery(sorted(entries), skipped)


def _path_to_read(members: tuple[str, ...], listing: Listing) -> str | None:
    """A recording's main file, unless only another of its files was asked for, or none."""
    if members[0] not in listing.beside:
        return members[0]
    stem = files.split_extension(members[0])[0]
    asked = [m for m in members if m in listing.named and files.split_extension(m)[0] == stem]
    if asked:
        return asked[0] if len(asked) == 1 else members[0]
    return members[0] if listing.named.intersection(members) else None


class _Folder:
    """The files of one folder. Each is opened once at most, and most WFDB files not at all."""

    def __init__(self, prefix: str, listed: dict[str, File], named: frozenset[str]) -> None:
        self._prefix, self._listed, self._named = prefix, listed, named
        self._by_stem: dict[str, list[str]] = {}
        self._headers = []
        for name in listed:
            if name.startswith((".", "~$")) and prefix + name not in named:
                continue
            stem, extension = files.split_extension(name)
            if extension.lower() == "hea":
                self._headers.append(name)
            else:
                self._by_stem.setdefault(stem, []).append(name)
        self._claimed: set[str] = set()
        self._unreadable: set[str] = set()
        self._formats: dict[str, Format | None] = {}

    def recordings(self) -> Iterator[tuple[str, tuple[str, ...]]]:
        """Each recording's name and files, the main one first."""
        yield from self._wfdb_records()
        for stem, group in self._by_stem.items():
            for name in group:
                if name not in self._claimed and self._is_recording(name):
                    yield self._claim(stem, name)

    def _wfdb_records(self) -> Iterator[tuple[str, tuple[str, ...]]]:
        records, segments_of = {}, {}
        for header in self._headers:
            signals, segments = named_files(self._prefix + header)
            members = dict.fromkeys([header, *signals, *self._wfdb_files(header[:-4], signals)])
            records[header] = tuple(name for name in members if name in self._listed)
            if segments:
                segments_of[header] = segments
        parts = {part for listed in segments_of.values() for part in listed} - segments_of.keys()
        for header, own in records.items():
            if header in segments_of:
                theirs = [name for part in segments_of[header] for name in records.get(part, ())]
                own = tuple(dict.fromkeys([*own, *theirs]))
            if header not in parts:
                self._claimed.update(own)
                yield header[:-4], own

    def _wfdb_files(self, stem: str, signals: Iterable[str] = ()) -> list[str]:
        """The annotation and signal files with this stem."""
        return [
            name
            for name in self._by_stem.get(stem, ())
            if name in signals
            or (extension := name[len(stem) + 1 :].lower()) in ANNOTATOR_EXTENSIONS
            or self._format(name) is formats.WFDB_ANNOTATIONS
            or (extension == "dat" and self._format(name) is None)
        ]

    def _claim(self, stem: str, name: str) -> tuple[str, tuple[str, ...]]:
        found, shown, members = self._format(name), name, [name]
        others = [other for other in self._by_stem[stem] if other not in self._claimed]
        if found is formats.EDF:
            members += self._wfdb_files(name)
        elif found in (formats.WFDB_ANNOTATIONS, None) and name in (
            group := self._wfdb_files(stem)
        ):
            members = sorted(
                group, key=lambda member: (member.endswith(".dat"), member[-4:] != ".atr")
            )
            shown = stem
        elif signals := [other for other in others if self._format(other) is formats.ISHNE]:
            pair = [signals[0], *(f"{stem}.{end}" for end in ishne.ANNOTATION_EXTENSIONS)]
            if name in pair:
                shown, members = signals[0], [member for member in pair if member in others]
        self._claimed.update(members)
        return shown, tuple(members)

    def _format(self, name: str) -> Format | None:
        """None if the content is unknown, or is text that holds no recording."""
        if name not in self._formats:
            try:
                self._formats[name] = _sniff(self._listed[name].path, self._listed[name].size)
            except FormatError:
                self._formats[name] = None
                self._unreadable.add(name)
        return self._formats[name]

    def _is_recording(self, name: str) -> bool:
        if self._prefix + name in self._named:
            return True
        found, extension = self._format(name), files.split_extension(name)[1].lower()
        if found is formats.COMPRESSED:
            inner = files.split_extension(files.split_extension(name)[0])[1].lower()
            return bool({inner, extension} & {"hea", *_RECORDING_EXTENSIONS})
        if found not in (None, formats.TEXT) or extension in _RECORDING_EXTENSIONS:
            return True
        if _PAPERWORK.fullmatch(name):
            return False
        # What cannot be opened may be a recording, or a folder of them.
        size = UNREADABLE if name in self._unreadable else self._listed[name].size
        return (
            found is not None or size == UNREADABLE or (not size and extension in _TABLE_EXTENSIONS)
        )


def _sniff(path: str, size: int) -> Format | None:
    if size <= 0:  # also pipes and devices, which must not be opened
        return None
    start = files.read_start(path, files.SNIFF_BYTES)
    found = formats.identify(start)
    if found is None and files.split_extension(path)[1].lower() in _TABLE_EXTENSIONS:
        return formats.TEXT  # so damaged that it no longer is text
    if found is not formats.TEXT:
        return found
    if _OWN_TABLE in start:
        return None
    # A few rows usually settle it, but a title block can be long.
    for n_bytes in (_FEW_ROWS_BYTES, files.SNIFF_BYTES, table.SAMPLE_BYTES):
        text = start[:n_bytes] if n_bytes <= files.SNIFF_BYTES else files.read_start(path, n_bytes)
        layout = table.find_table(files.as_utf8(text), complete=size <= n_bytes)
        if layout and (n_bytes > _FEW_ROWS_BYTES or size <= n_bytes or layout.first_line <= 2):
            if not columns.objection(layout):
                return found
            if layout.with_role("rr", "time", "ecg", "clinical"):
                break
        if size <= n_bytes:
            break
    return None
