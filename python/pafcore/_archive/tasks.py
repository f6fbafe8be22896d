"""What a worker does with one recording."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from pafcore._archive.dispatch import Job, Lost
from pafcore._archive.plan import writable
from pafcore._core import __version__
from pafcore._corrections.content import Content
from pafcore._corrections.ledger import Ledger
from pafcore._data.column import cell
from pafcore._pipeline.analysis import Analysis
from pafcore._pipeline.events import episode_rows, event_rows
from pafcore._pipeline.settings import Settings
from pafcore._pipeline.tables import result_columns, window_columns
from pafcore._pipeline.windows import window_rows
from pafcore._util.errors import PafcoreError
from pafcore.io import read

_to_json = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


class Outcome(NamedTuple):
    """A recording's part of each table, as JSON lists of rows that lack the record's name."""

    status: str
    finding: str
    paf_score: float | None
    results: str
    episodes: str
    windows: str | None
    events: str = "[]"
    af_status: str | None = None
    sketch: str | None = None
    """Of its content, by which corrections that come later find it."""
    alerts: str | None = None


@dataclass(frozen=True)
class Screening:
    settings: Settings
    with_windows: bool = False
    version: str = __version__
    is_automatic: bool = False
    """Whether to ignore the verdicts in a record's own annotations too."""

    def __call__(self, job: Job) -> Outcome:
        try:
            return self._outcome(self.analyze(job))
        except Exception as error:
            return self.failure(explain(error, job))

    def analyze(self, job: Job) -> Analysis:
        if self.version != __version__:
            raise PafcoreError(f"a worker runs pafcore {__version__}, and not {self.version}")
        recording = read(job.path, **vars(self.settings.reading))
        warnings = tuple(map(writable, recording.warnings))
        recording = replace(recording, name=job.name, warnings=warnings)
        if self.is_automatic and recording.annotations:
            recording = replace(recording, annotations=replace(recording.annotations, review=""))
        content = Content(recording, job.path, self.settings.reading)
        review = job.dossier.match(content)
        return Analysis(recording, self.settings, _content=content, _review=review)

    def _outcome(self, analysis: Analysis) -> Outcome:
        row = analysis._row()
        score, start = row["paf_score"], analysis.recording.start
        return Outcome(
            str(row["status"]),
            str(row["finding"]),
            None if score is None else float(score),
            _to_json([list(row.values())[1:]]),
            _to_json(episode_rows(analysis.beats, start)),
            _to_json(_window_rows(analysis, self.settings)) if self.with_windows else None,
            _to_json(event_rows(analysis.beats, start)),
            None if row["af_status"] is None else str(row["af_status"]),
            analysis._content.sketch,
            None if row["alerts"] is None else str(row["alerts"]),
        )

    def failure(self, message: str) -> Outcome:
        known = {
            "status": "error",
            "message": writable(message),
            "finding": "unusable",
            "reason": "The recording could not be analysed.",
        }
        row = [known.get(column.name) for column in result_columns(self.settings.features)[1:]]
        return Outcome("error", "unusable", None, _to_json([row]), "[]", None)

    def settle(self, job: Job, result: Outcome | Lost) -> Outcome:
        return self.failure(explain(result, job)) if isinstance(result, Lost) else result


def with_corrections(job: Job, ledger: Ledger, sketch: str | None = None) -> Job:
    """Until its sketch is known, the job gets the corrections of its place and its name."""
    return job._replace(dossier=ledger.about(job.path, job.name, sketch)) if ledger else job


def _window_rows(analysis: Analysis, settings: Settings) -> list[list[object]]:
    wanted = window_columns(settings.features, settings.methods)
    return [[cell(row[c.name], c.kind) for c in wanted] for row in window_rows(analysis, settings)]


def explain(error: Exception | Lost, job: Job) -> str:
    """A message that names the file and the cause."""
    if isinstance(error, Lost):
        return f"{job.path}: the worker died each time it tried this recording ({error.cause})"
    if isinstance(error, PafcoreError):
        names_file = Path(job.path).stem in str(error)
        return str(error) if names_file else f"{job.path}: {error}"
    if isinstance(error, OSError):
        return f"{error.filename or job.path}: {error.strerror or error}"
    if isinstance(error, MemoryError):
        return f"{job.path}: not enough memory"
    return f"{job.path}: a fault in pafcore: {type(error).__name__}: {error}"
