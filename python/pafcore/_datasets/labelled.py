"""The labelled recordings that a model is fitted on, and the CSV file that lists them."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from pafcore._util.errors import ArgumentError, FormatError
from pafcore.io.files import as_utf8

_MAX_TITLE_LINES = 50
_ANSWERS = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}


@dataclass(frozen=True)
class Labelled:
    """One recording of a training set."""

    path: Path
    subject: str
    paf: bool
    """Whether the subject is known to have AF at times, in this recording or not."""
    precedes: bool | None = None
    """For the two records of a pair: whether this one ends at an onset. None for any other."""


def read_labels(path: Path) -> list[Labelled]:
    """The rows of a CSV file with the columns record, subject, paf and, optionally, precedes."""
    try:
        text = as_utf8(path.read_bytes()).decode()
        lines = io.StringIO(text, newline=None).readlines()
        skipped, delimiter = _header_of(lines)
        header, *rows = [*csv.reader(lines[skipped:], delimiter=delimiter)] or [[]]
    except OSError as error:
        raise FormatError(f"{path}: cannot read the labels: {error.strerror}") from None
    except (UnicodeDecodeError, csv.Error) as error:
        raise FormatError(f"{path}: not a CSV file in UTF-8 or UTF-16 ({error})") from None
    names = [name.strip().lower() for name in header]
    if missing := [name for name in ("record", "subject", "paf") if name not in names]:
        raise FormatError(f"{path}: its header lacks the column {missing[0]!r}")
    recordings: dict[Path, Labelled] = {}
    has_paf: dict[str, bool] = {}
    for line, row in enumerate(rows, start=skipped + 2):
        if not any(cells := [cell.strip() for cell in row]):
            continue
        where = f"{path}, line {line}"
        found = _labelled(dict(zip(names, cells, strict=False)), path.parent, where)
        if found.path in recordings:
            raise FormatError(f"{where}: {found.path} is listed twice")
        if has_paf.setdefault(found.subject, found.paf) != found.paf:
            raise FormatError(f"{where}: subject {found.subject} has paf both yes and no")
        recordings[found.path] = found
    if not recordings:
        raise FormatError(f"{path}: lists no recording")
    return list(recordings.values())


def _header_of(lines: list[str]) -> tuple[int, str]:
    """How many lines lie above the header, such as a title or Excel's `sep=`, and its delimiter."""

    def named(place: tuple[int, str]) -> int:
        cells = next(csv.reader([lines[place[0]]], delimiter=place[1]), [])
        return len({"record", "subject", "paf"} & {cell.strip().lower() for cell in cells})

    places = product(range(min(len(lines), _MAX_TITLE_LINES)), ",;\t|")
    return max(places, key=named, default=(0, ","))


def paired(recordings: Sequence[Labelled]) -> list[tuple[Labelled, Labelled]]:
    """Each subject's records that have `precedes`, two by two in the order given."""
    waiting: dict[str, Labelled] = {}
    pairs = []
    for recording in recordings:
        if recording.precedes is None:
            continue
        if (first := waiting.pop(recording.subject, None)) is None:
            waiting[recording.subject] = recording
        elif first.precedes and recording.precedes:
            raise ArgumentError(
                f"{first.path} and {recording.path}: only one of a pair may precede"
            )
        else:
            pairs.append((first, recording))
    for lone in waiting.values():
        raise ArgumentError(f"{lone.path}: subject {lone.subject} has no record to pair it with")
    return pairs


def _labelled(cells: dict[str, str], folder: Path, where: str) -> Labelled:
    def answer(column: str) -> bool:
        if cells[column].lower() not in _ANSWERS:
            raise FormatError(f"{where}: {column} must be yes or no, got {cells[column]!r}")
        return _ANSWERS[cells[column].lower()]

    if empty := [name for name in ("record", "subject", "paf") if not cells.get(name)]:
        raise FormatError(f"{where}: {empty[0]} is empty")
    paf, precedes = answer("paf"), answer("precedes") if cells.get("precedes") else None
    if precedes and not paf:
        raise FormatError(f"{where}: a record that precedes AF needs paf to be yes")
    return Labelled(folder / cells["record"], cells["subject"], paf, precedes)
