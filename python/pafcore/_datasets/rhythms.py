"""The databases whose rhythm is known, each read into one form."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from pafcore import io
from pafcore._data import spans
from pafcore._data.labels import SYMBOL_CODES, Q
from pafcore._data.recording import Annotations, Recording
from pafcore._datasets.databases import afpdb_learning_set, long_recordings
from pafcore._datasets.reference import Reference, patient_of
from pafcore._util.errors import ArgumentError, FormatError
from pafcore._util.types import Spans

_CINC_KEY = "REFERENCE-v3.csv"
_CODES_KEY = "rhythms.csv"
_SINUS_CODES = {"SR", "STACH", "SBRAD", "SARRH", "Normal", "RBBB", "LBBB", "I-AVB", "STD", "STE"}
_DIAGNOSES = {
    "af": r"\b164889003\b|Rhythm: Atrial fibrillation",
    "flutter": r"\b164890007\b|Rhythm: Atrial flutter",
}
"""In a header: Chapman-Shaoxing's SNOMED codes, and LUDB's words."""
MAY_HOLD_AF = {"804", "841", "845", "849", "855", "859", "865", "867", "p08"}
"""svdb and afpdb mark no rhythm. These records are model-labelled, from plots of their most
irregular stretches, as holding AF, flutter or runs that cannot be told from them."""


@dataclass(frozen=True, eq=False)
class RhythmRecord:
    """A recording, with the time that its reference gives to AF and to flutter."""

    subject: str
    recording: Recording
    af: Spans = field(default_factory=spans.no_spans)
    flutter: Spans = field(default_factory=spans.no_spans)
    unlabelled: Spans = field(default_factory=spans.no_spans)
    """The time whose rhythm the reference does not give."""
    is_noise: bool = False
    """Whether the whole recording is marked as too noisy to be read."""
    is_plain_sinus: bool = False
    """Whether its diagnosis is sinus rhythm, and rules out premature beats."""

    @property
    def af_or_flutter(self) -> Spans:
        return spans.union(self.af, self.flutter)


def read_database(name: str, folder: Path, beats: str = "auto") -> Iterator[RhythmRecord]:
    """One record at a time. `beats` applies where a database has both beats and a signal."""
    is_empty = True
    for record in _READERS[name](folder, beats):
        is_empty = False
        yield replace(record, subject=f"{name}/{record.subject}")
    if is_empty:
        raise ArgumentError(f"{folder}: holds no labelled record of {name}")


def _marked(folder: Path, beats: str, *, from_first_mark: bool = False) -> Iterator[RhythmRecord]:
    """WFDB records with rhythm marks. A record without any says nothing of its rhythm."""
    for header in sorted(folder.glob("*.hea")):
        if header.with_suffix(".atr").is_file():
            recording = io.read(header, beats="annotations" if beats == "auto" else beats)
            marks = Reference.read(header.with_suffix(""), recording.duration_s)
            is_whole = marks.marks_rhythm and not from_first_mark
            unlabelled = spans.no_spans() if is_whole else marks.unlabelled()
            subject = patient_of(header.stem)
            yield RhythmRecord(subject, recording, marks.af, marks.atrial_flutter, unlabelled)


def read_without_af(folder: Path) -> Iterator[RhythmRecord]:
    """Any folder of recordings of people who have no AF."""
    if not (recordings := long_recordings(folder, paf=False)):
        raise ArgumentError(f"{folder}: holds no recording")
    return (RhythmRecord(one.subject, io.read(one.path)) for one in recordings)


def _without_af(folder: Path, _: str) -> Iterator[RhythmRecord]:
    for record in read_without_af(folder):
        if record.recording.name not in MAY_HOLD_AF:
            yield replace(record, subject=record.subject.partition("/")[2])


def _afpdb(folder: Path, _: str) -> Iterator[RhythmRecord]:
    """The half hours, which were cut to hold no AF."""
    for one in afpdb_learning_set(folder):
        if one.path.name not in MAY_HOLD_AF:
            yield RhythmRecord(one.subject, io.read(one.path, beats="detect"))


def _strip(header: Path, rhythm: str | None, subject: str | None = None) -> RhythmRecord:
    recording = io.read(header, beats="detect")
    whole, none = np.array([[0.0, recording.duration_s]]), spans.no_spans()
    af, flutter = (whole if rhythm == name else none for name in ("af", "flutter"))
    kinds = {"is_noise": rhythm == "noise", "is_plain_sinus": rhythm == "sinus"}
    return RhythmRecord(subject or header.stem, recording, af, flutter, none, **kinds)


def _aftdb(folder: Path, _: str) -> Iterator[RhythmRecord]:
    """All AF. People recur under other names, so the database counts as one subject."""
    return (_strip(header, "af", "all") for header in sorted(folder.glob("*.hea")))


def _diagnosed(folder: Path, _: str) -> Iterator[RhythmRecord]:
    for header in sorted(folder.glob("*.hea")):
        text = header.read_text("latin-1")
        found = (rhythm for rhythm, pattern in _DIAGNOSES.items() if re.search(pattern, text))
        yield _strip(header, next(found, None))


def _cinc2017(folder: Path, _: str) -> Iterator[RhythmRecord]:
    for line, row in enumerate(_rows(folder / _CINC_KEY), start=1):
        if len(row) != 2 or row[1] not in ("N", "A", "O", "~"):
            cause = "expected a record and N, A, O or ~"
            raise FormatError(f"{folder / _CINC_KEY}, line {line}: {cause}")
        if (header := folder / f"{row[0]}.hea").is_file():
            yield _strip(header, {"A": "af", "~": "noise", "N": "sinus"}.get(row[1]))


def _coded(folder: Path, _: str) -> Iterator[RhythmRecord]:
    """PTB-XL and CPSC 2018: a row per record, with its patient if known, and its codes last."""
    header, *rows = _rows(folder / _CODES_KEY) or [[]]
    for line, row in enumerate(rows, start=2):
        if header[0] != "record" or len(row) != len(header):
            raise FormatError(
                f"{folder / _CODES_KEY}, line {line}: expected a record and its codes"
            )
        if (path := folder / f"{row[0]}.hea").is_file():
            codes = set(row[-1].split())
            rhythm = "flutter" if "AFLT" in codes else "af" if codes & {"AFIB", "AF"} else None
            # A column of rhythms alone does not name premature beats.
            if header[-1] == "codes" and codes <= _SINUS_CODES:
                rhythm = "sinus"
            yield _strip(path, rhythm, row[1] if "patient_id" in header else None)


def _vitaldb(folder: Path, _: str) -> Iterator[RhythmRecord]:
    """A row per beat. AF and flutter share a label, and a row without a type is no beat."""
    for path in sorted(folder.glob("Annotation_file_*.csv")):
        header, *rows = _rows(path) or [[]]
        try:
            time, kind, rhythm = map(header.index, ("time_second", "beat_type", "rhythm_label"))
            typed = [row for row in rows if row[kind]]
            times, first = np.unique([float(row[time]) for row in typed], return_index=True)
            rhythms = np.array([row[rhythm] for row in typed])[first]
            codes = np.array([SYMBOL_CODES.get(row[kind], Q) for row in typed], np.uint8)[first]
            times -= times[0]
        except (ValueError, IndexError):
            cause = "expected rows of time_second, beat_type and rhythm_label"
            raise FormatError(f"{path}: {cause}") from None
        beats = Annotations(times, codes)
        recording = Recording(name=path.stem, duration_s=float(times[-1]), annotations=beats)
        until_next = np.column_stack([times, np.append(times[1:], np.nextafter(times[-1], np.inf))])
        af = spans.union(until_next[rhythms == "AFIB/AFL"])
        unlabelled = spans.union(until_next[np.isin(rhythms, ("", "Noise", "Unclassifiable"))])
        yield RhythmRecord(path.stem, recording, af, unlabelled=unlabelled)


def _rows(path: Path) -> list[list[str]]:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            return [row for row in csv.reader(file) if row]
    except OSError as error:
        raise FormatError(f"{path}: cannot read the reference: {error.strerror}") from None
    except (UnicodeDecodeError, csv.Error) as error:
        raise FormatError(f"{path}: not a CSV file in UTF-8 ({error})") from None


_READERS: dict[str, Callable[[Path, str], Iterator[RhythmRecord]]] = {
    **dict.fromkeys(("mitdb", "cpsc2021", "afdb"), _marked),
    **dict.fromkeys(("nsrdb", "nsr2db", "nsr2db_labelled", "rr_healthy"), _without_af),
    **dict.fromkeys(("chf2db", "svdb"), _without_af),
    **dict.fromkeys(("chapman", "ludb"), _diagnosed),
    **dict.fromkeys(("ptbxl", "ptbxl_filtered", "cpsc2018"), _coded),
    # Its first mark may come hours into a record, and the time before it may be AF.
    "ltafdb": partial(_marked, from_first_mark=True),
    "afpdb": _afpdb,
    "aftdb": _aftdb,
    "cinc2017": _cinc2017,
    "vitaldb": _vitaldb,
}
