"""Beats, rhythm and unusable stretches as a WFDB annotation file."""

import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pafcore._data import spans
from pafcore._data.beats import Beats
from pafcore._data.events import likely, spans_of, track_of
from pafcore._data.recording import Recording
from pafcore._util.errors import ArgumentError
from pafcore._util.files import replacing
from pafcore.io import files
from pafcore.io.wfdb.annotations import REVIEW_NOTE, TYPED_NOTE
from pafcore.io.wfdb.header import read_header

LIST_TICKS_PER_S = 1000.0
"""For beats that came without a sampling rate."""
UNREADABLE, CLEAN = -1, 0
"""WFDB's subtypes of a change of signal quality."""
_COMMENT_BYTES = 250
RHYTHM_NOTES = {
    "af": "(AFIB",
    "af_burst": "(AFIB",
    "flutter": "(AFL",
    "svt": "(SVTA",
    "vt": "(VT",
    "vf": "(VF",
    "brady": "(SBR",
}


def annotation_path(base: str, folder: Path, annotator: str) -> Path:
    """`base` is the path that the recording's annotation files have, but for their extension."""
    if not re.fullmatch(r"\w+", annotator, re.ASCII) or annotator.lower() in ("hea", "dat"):
        raise ArgumentError(f"annotator: expected an extension such as paf, got {annotator!r}")
    return folder / f"{Path(base).name}.{annotator}"


def tick_rate(recording: Recording, base: str) -> float:
    """The record's own sampling rate, so that the samples line up with its other annotations."""
    if recording.signal is not None:
        return recording.signal.fs
    header = files.find(f"{base}.hea")
    return read_header(header).fs if header else LIST_TICKS_PER_S


def write(
    beats: Beats,
    fs: float,
    path: Path,
    *,
    overwrite: bool,
    review: str = "",
    notes: Sequence[str] = (),
) -> None:
    """`review` is ASCII, for pafcore to read back. `notes` are for people."""
    comments = [part for note in notes for part in _comments("note: ", " ".join(note.split()))]
    content = _encode(beats, fs, comments + _comments(REVIEW_NOTE, review))
    if path.exists() and not overwrite and path.read_bytes() != content:
        raise ArgumentError(
            f"{path}: exists and would change; choose another folder or --annotator, "
            "or pass --overwrite"
        )
    with replacing(path) as partial:
        partial.write_bytes(content)


def _comments(prefix: str, text: str) -> list[str]:
    """As UTF-8, a character for each byte, since that is how wfdb writes them."""
    data, size = text.encode(errors="replace").decode("latin-1"), _COMMENT_BYTES - len(prefix)
    return [prefix + data[at : at + size] for at in range(0, len(data), size)]


def _encode(beats: Beats, fs: float, comments: list[str]) -> bytes:
    import wfdb

    # wfdb takes a comment at sample 0 for a definition, and drops it.
    marks = _marks(beats) + [(1 / fs, '"', 0, comment) for comment in comments]
    times = np.concatenate([[time_s for time_s, *_ in marks], beats.times])
    symbols = np.concatenate([[symbol for _, symbol, _, _ in marks], beats.labels])
    subtypes = np.array([subtype for *_, subtype, _ in marks] + [0] * len(beats))
    notes = np.array([note for *_, note in marks] + [""] * len(beats), object)
    # A mark goes before a beat at the same time, which belongs to the new rhythm.
    order = np.argsort(times, kind="stable")
    # wfdb names the file itself, and accepts few names.
    with tempfile.TemporaryDirectory() as folder:
        wfdb.wrann(
            "record",
            "paf",
            np.rint(times[order] * fs).astype(np.int64),
            symbol=symbols[order].tolist(),
            subtype=subtypes[order],
            aux_note=notes[order].tolist(),
            fs=fs,
            write_dir=folder,
        )
        return Path(folder, "record.paf").read_bytes()


def _marks(beats: Beats) -> list[tuple[float, str, int, str]]:
    """The time, symbol, subtype and note of each change of rhythm or of signal quality."""
    rhythms = {0.0: "(N"}
    is_all_normal = beats.labelled_by != "timing" and not beats.codes.any()
    notes = [(0.0, '"', 0, TYPED_NOTE)] * is_all_normal
    others = spans_of(event for event in beats.events if track_of(event.rhythm) == "rhythm")
    for event in beats.events:
        # WFDB has a mark for a slow sinus rhythm, but none for slow AF.
        is_hidden = event.rhythm == "brady" and len(spans.clip(others, event.onset_s, event.end_s))
        if event.certainty == "likely" and event.rhythm in RHYTHM_NOTES and not is_hidden:
            rhythms[event.onset_s] = RHYTHM_NOTES[event.rhythm]
            rhythms |= {event.end_s: "(N"} if event.end_s < beats.end_s else {}
        else:
            # Comments, so that a scoring program does not count what is in doubt as a rhythm.
            name = f"possible {event.rhythm}" if event.certainty == "possible" else event.rhythm
            notes += [
                (event.onset_s, '"', 0, f"{name} starts"),
                (event.end_s, '"', 0, f"{name} ends"),
            ]
    marks = [(time_s, "+", 0, rhythm) for time_s, rhythm in rhythms.items()] + notes
    fibrillation = spans_of(likely(beats.events, "vf"))
    for start_s, end_s in fibrillation.tolist():
        marks += [(start_s, "[", 0, ""), (end_s, "]", 0, "")]
    for start_s, end_s in spans.without(beats.unusable, fibrillation).tolist():
        marks.append((start_s, "~", UNREADABLE, ""))
        if end_s < beats.end_s:
            marks.append((end_s, "~", CLEAN, ""))
    return marks
