"""The settled recordings of a review as a WFDB database, for `fit` and `evaluate`."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from pafcore._corrections import embedded
from pafcore._corrections.edits import Edit
from pafcore._corrections.ledger import SET_ASIDE
from pafcore._data.beats import Beats
from pafcore._review.case import Case
from pafcore._review.desk import Desk
from pafcore._util.errors import ArgumentError, PafcoreError, log
from pafcore._util.files import check_replaceable
from pafcore._util.spreadsheet import write_csv
from pafcore.io.files import as_text, as_utf8
from pafcore.io.wfdb import record_writer, writer

LABELS, LEFT_OUT = "labels.csv", "left_out.csv"
_CAUSES = {
    "disputed": "its readers disagree; see `pafcore review --adjudicate`",
    "started": "its review is not settled",
    None: "it was not reviewed",
}
_LEFT_OUT_HEADER = ("record", "left_out_because")


class Exported(NamedTuple):
    name: str
    cause: str | None = None
    """Why it was left out, if it was."""
    is_failure: bool = False


def export(desk: Desk, folder: Path, *, overwrite: bool) -> list[Exported]:
    """A record with an `.atr` file for each settled one. What was left out comes first."""
    items, progress = desk.queue.items, desk.progress
    if not (settled := sorted(at for at in progress if progress[at] == "settled")):
        raise ArgumentError(f"{desk.file.path}: no recording is settled yet; see `pafcore review`")
    check_replaceable(folder / LEFT_OUT, _is_left_out, overwrite=overwrite)
    names = _record_names([item.name for item in items])
    rows, outcomes = [("record", "subject", "paf")], []
    for at in settled:
        try:
            with desk.case(at) as case:
                if progress.get(at) != "settled":
                    raise ArgumentError("it has changed since its review")
                _write(case, folder / names[at])
        except (PafcoreError, OSError) as error:
            outcomes.append(Exported(items[at].name, str(error), is_failure=True))
            continue
        rows.append((names[at], names[at], "yes" if case.beats.af_status == "present" else "no"))
        outcomes.append(Exported(items[at].name))
    others = sorted({*range(len(items))} - {*settled}, key=lambda at: (at not in progress, at))
    outcomes += [
        Exported(items[at].name, SET_ASIDE if items[at].was_changed else _CAUSES[progress.get(at)])
        for at in others
    ]
    outcomes += [Exported(name, "it could not be read") for name in desk.queue.failed]
    _write_labels(folder / LABELS, rows, overwrite)
    left_out = [(name, cause) for name, cause, _ in outcomes if cause]
    write_csv(folder / LEFT_OUT, [_LEFT_OUT_HEADER, *left_out])
    return sorted(outcomes, key=lambda one: (one.cause is None, not one.is_failure))


def _is_left_out(path: Path) -> bool:
    return path.read_bytes().startswith(",".join(_LEFT_OUT_HEADER).encode())


def _write_labels(path: Path, rows: Sequence[Sequence[str]], overwrite: bool) -> None:
    """Its columns are the user's to correct, so only --overwrite replaces it."""
    if overwrite or not path.exists():
        write_csv(path, rows)
        return
    listed = set(re.findall(r"[\w-]+", as_text(as_utf8(path.read_bytes()))))
    if lacking := [name for name, *_ in rows[1:] if name not in listed]:
        log.warning("%s: is kept as it was, and lacks %s", path, ", ".join(lacking))


def write_annotations(
    beats: Beats, edits: Sequence[Edit], fs: float, path: Path, *, overwrite: bool
) -> None:
    """With the verdicts and notes, so that reading them back gives the reviewed result."""
    notes = [text for _, text in embedded.notes(edits)]
    writer.write(beats, fs, path, overwrite=overwrite, review=embedded.as_text(edits), notes=notes)


def _write(case: Case, record: Path) -> None:
    """Replaces an earlier export, and nothing else: another file may be a recording."""
    recording = case.recording
    header, samples, marks = (Path(f"{record}.{end}") for end in ("hea", "dat", "atr"))
    is_ours = header.is_file() and record_writer.is_ours(header)
    if header.resolve() == Path(case.path).resolve() and is_ours:
        raise ArgumentError(f"{header}: is the recording itself; choose another folder")
    for path in (header, samples, marks):
        if path.exists() and not is_ours:
            raise ArgumentError(f"{path}: was not exported by pafcore; choose another folder")
    fs = recording.signal.fs if recording.signal else writer.LIST_TICKS_PER_S
    record_writer.write(recording, fs, record)
    write_annotations(case.beats, case.edits, fs, marks, overwrite=True)


def _record_names(names: list[str]) -> list[str]:
    """WFDB allows few characters. A name does not depend on which others are settled."""
    taken: set[str] = set()
    plain = {}
    for name in sorted(names):
        stem = candidate = re.sub(r"[^A-Za-z0-9_]+", "-", name).strip("-")[-80:] or "record"
        copy = 1
        while candidate.lower() in taken:
            candidate = f"{stem}-{(copy := copy + 1)}"
        taken.add(candidate.lower())
        plain[name] = candidate
    return [plain[name] for name in names]
