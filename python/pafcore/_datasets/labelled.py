"""The labelled recordings that a model is fitted on, and the CSV file that lists them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pafcore._datasets.sheet import read_sheet
from pafcore._util.errors import ArgumentError, FormatError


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
    """The rows of a sheet with the columns record, subject, paf and, optionally, precedes."""
    sheet = read_sheet(path, ["record", "subject", "paf"])
    recordings: dict[Path, Labelled] = {}
    has_paf: dict[str, bool] = {}
    names = sheet.column("record"), sheet.column("subject")
    rows = zip(*names, sheet.answers("paf"), sheet.answers("precedes"), strict=True)
    for row, (record, subject, paf, precedes) in enumerate(rows):
        where = sheet.where(row)
        if not record or not subject or paf is None:
            empty = "paf" if record and subject else "subject" if record else "record"
            raise FormatError(f"{where}: {empty} is empty")
        if precedes and not paf:
            raise FormatError(f"{where}: a record that precedes AF needs paf to be yes")
        found = Labelled(sheet.folder / record, subject, paf, precedes)
        if found.path in recordings:
            raise FormatError(f"{where}: {found.path} is listed twice")
        if has_paf.setdefault(subject, paf) != paf:
            raise FormatError(f"{where}: subject {subject} has paf both yes and no")
        recordings[found.path] = found
    return list(recordings.values())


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
