"""A user's own labels of AF: yes or no, episodes in seconds, or WFDB annotations."""

import math
import os
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pafcore._data import spans
from pafcore._data.recording import Recording
from pafcore._datasets.reference import Reference, patient_of
from pafcore._datasets.rhythms import RhythmRecord
from pafcore._datasets.sheet import Sheet, SheetSource, read_sheet
from pafcore._util.errors import FormatError, PafcoreError
from pafcore.io import files
from pafcore.io.formats import annotation_base

_ONSET, _END = ("onset_s", "start_s"), ("end_s", "offset_s")
_LATE_S = 2.0
"""A label may be rounded to past the end of its recording."""


@dataclass
class Label:
    record: str
    path: str
    patient: str
    af: bool | None = None
    paf: bool | None = None
    """Whether the person has AF at times, where that is given apart."""
    episodes: list[tuple[float, float]] = field(default_factory=list)
    annotations: str | None = None
    is_timed: bool = False
    """Whether the label says when there was AF, and when not."""

    def rhythm(self, recording: Recording) -> RhythmRecord | None:
        """None if the label gives no times."""
        if self.annotations is None:
            return self._of_episodes(recording) if self.is_timed else None
        fs = recording.signal.fs if recording.signal else None
        marks = Reference.of_file(self.annotations, recording.duration_s, fs)
        if not marks.marks_rhythm and self.af is False:
            return RhythmRecord(self.patient, recording)
        return RhythmRecord(
            self.patient, recording, marks.af, marks.atrial_flutter, marks.unlabelled()
        )

    def marked_af(self) -> bool | None:
        """By the annotations alone, for a recording that cannot be read."""
        with suppress(PafcoreError, OSError):
            marks = (
                Reference.of_file(self.annotations, math.inf) if self.annotations else Reference()
            )
            return len(marks.af_or_flutter) > 0 if marks.marks_rhythm else None
        return None

    def _of_episodes(self, recording: Recording) -> RhythmRecord:
        if (last_s := max(self.episodes, default=(0.0, 0.0))[0]) > recording.duration_s + _LATE_S:
            raise FormatError(
                f"{self.path}: lasts {recording.duration_s:g} s, but has a labelled episode from "
                f"{last_s:g} s; are the labels in seconds?"
            )
        af = spans.clip(spans.union(np.array(self.episodes)), 0.0, recording.duration_s)
        return RhythmRecord(self.patient, recording, af)


def read_labels(source: SheetSource, annotator: str) -> list[Label]:
    """Of a sheet, or of a folder whose records have annotation files."""
    if isinstance(source, str | os.PathLike) and (folder := Path(source).expanduser()).is_dir():
        return _of_folder(folder, annotator)
    sheet = read_sheet(source, ["record"])
    has_times = any(map(sheet.has, _ONSET))
    if not (sheet.has("af") or has_times or sheet.has("annotations")):
        raise FormatError(f"{sheet.name}: needs a column af, onset_s and end_s, or annotations")
    labels: dict[str, Label] = {}
    columns = [
        sheet.column(*names) for names in (["record"], ["patient", "subject"], ["annotations"])
    ]
    rows = zip(*columns, sheet.answers("af"), sheet.answers("paf"), _episodes(sheet), strict=True)
    for row, (record, patient, annotations, af, paf, episode) in enumerate(rows):
        where = sheet.where(row)
        if not record:
            raise FormatError(f"{where}: record is empty")
        if episode and (af is False or annotations):
            raise FormatError(f"{where}: has an episode, though af is no or annotations are named")
        if episode or (has_times and not sheet.has("af") and not annotations):
            af = bool(episode)
        path = os.path.normpath(sheet.folder.absolute() / Path(record).expanduser())
        label = labels.setdefault(path, Label(record, path, patient or record, af, paf))
        if label.af != af or (patient and label.patient != patient):
            raise FormatError(f"{where}: {record} is listed before, with another label or patient")
        label.episodes += [episode] if episode else []
        label.is_timed |= bool(episode or annotations) or (has_times and af is False)
        if annotations:
            label.annotations = _annotation_file(sheet.folder, path, annotations, where)
    return list(labels.values())


def _episodes(sheet: Sheet) -> list[tuple[float, float] | None]:
    found: list[tuple[float, float] | None] = []
    for row, cells in enumerate(zip(sheet.column(*_ONSET), sheet.column(*_END), strict=True)):
        try:
            onset_s, end_s = (float(cell.replace(",", ".")) for cell in cells)
        except ValueError:
            onset_s = end_s = math.nan
        if any(cells) and not 0 <= onset_s < end_s < math.inf:
            cause = "onset_s and end_s must be seconds from the start, the end the later"
            raise FormatError(f"{sheet.where(row)}: {cause}")
        found.append((onset_s, end_s) if any(cells) else None)
    return found


def _annotation_file(folder: Path, path: str, given: str, where: str) -> str:
    """Given as an extension, or as a path."""
    extension = given.removeprefix(".")
    wanted = f"{annotation_base(path)}.{extension}" if extension.isalnum() else str(folder / given)
    if (found := files.find(wanted)) is None:
        raise FormatError(f"{where}: {wanted}: no such file")
    return found


def _of_folder(folder: Path, annotator: str) -> list[Label]:
    labels = []
    for file in sorted(folder.rglob("*")):
        if file.suffix == f".{annotator}":
            name = file.relative_to(folder).with_suffix("").as_posix()
            path = str(folder.absolute() / name)
            labels.append(Label(name, path, patient_of(name), annotations=str(file), is_timed=True))
    if not labels:
        raise FormatError(f"{folder}: holds no .{annotator} file of labels")
    return labels
