"""The settled recordings of a review as a WFDB database, for `fit` and `evaluate`."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from pafcore._review.case import Case
from pafcore._review.desk import Desk
from pafcore._util.errors import ArgumentError, PafcoreError
from pafcore._util.files import write_text
from pafcore.io.wfdb import record_writer, writer

LABELS = "labels.csv"


class Exported(NamedTuple):
    name: str
    failure: str | None = None


def export(desk: Desk, folder: Path, *, overwrite: bool) -> Iterator[Exported]:
    """A record with an `.atr` file for each, and `labels.csv` unless there is one."""
    settled = sorted(at for at, progress in desk.progress.items() if progress == "settled")
    if not settled:
        raise ArgumentError(f"{desk.file.path}: no recording is settled yet; see `pafcore review`")
    names = _record_names([item.name for item in desk.queue.items])
    rows = [("record", "subject", "paf")]
    for at in settled:
        try:
            with desk.case(at) as case:
                if desk.progress.get(at) != "settled":
                    raise ArgumentError("it has changed since its review")
                _write(case, folder / names[at])
        except (PafcoreError, OSError) as error:
            yield Exported(desk.queue.items[at].name, str(error))
            continue
        rows.append((names[at], names[at], "yes" if case.beats.af_status == "present" else "no"))
        yield Exported(desk.queue.items[at].name)
    # Its columns are the user's to correct, so only --overwrite replaces it.
    if overwrite or not (folder / LABELS).exists():
        csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
        write_text(folder / LABELS, text.getvalue())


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
    writer.write(case.beats, fs, marks, overwrite=True)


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
